"""The conditional laws. Each is one file that implements `base.Family`."""
