"""Grouping cells into zones, and the series of each zone."""
