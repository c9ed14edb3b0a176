"""Formats that may hold rain, runs or the ocean: from their bytes to arrays."""
