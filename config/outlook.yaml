# An outlook from your own rain, without the paper's study. docs/configuration.md explains
# every setting. Paths are relative to the folder that you run from.
version: 1
name: rain  # results go to results/<name>/
paper: false

# A NetCDF, CSV or xlsx file, a folder or a pattern; `ktarma check FILE` shows how it is read.
# With no rain of your own, write {source: chirps}, and give a box or an outline as the region.
rainfall: {source: file, path: rain.csv}

# all, {north: 33, south: 30, west: 75, east: 79}, a cell list or GeoJSON.
region: all

# Sea-surface temperature: ersst (downloaded from NOAA), the path of a monthly grid, or null.
sst: ersst

covariates: []  # such as [{source: noaa, index: SOI, lag: 1}]
forecasts: []   # climate models' runs, such as [{source: nmme, model: CFSv2}]

zones:
  count: auto     # a number, auto (the elbow) or each (every series is a zone)
  outlines: null  # or a file of your own districts, which are then the zones

outlook:
  seasons: []    # totals to forecast, such as [Jun-Sep, Dec-Mar]
  exceed_mm: []  # amounts to give the chance of exceeding, such as [100, 300]
