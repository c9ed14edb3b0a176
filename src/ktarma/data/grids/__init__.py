"""Readers of gridded data: NetCDF, GRIB and IMD's binary files."""
