"""What is read off a forecast: terciles against the normal, events, and traces."""
