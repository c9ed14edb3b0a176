"""Fetching IMD, ERA5 and NOAA data into a local store."""
