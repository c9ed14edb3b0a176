# The paper's study on the built-in SYNTHETIC example. It runs offline.
# For your own data, change name, period, rainfall, region, sst, covariates, forecasts and zones.
# Paths are relative to the folder that you run from.

version: 1     # of this file's format
name: example  # results go to results/<name>/
seed: 2025     # for the zone map and for simulated paths
paper: true    # false gives the outlook alone, and `period` may then be left out

period:
  start: 2001-01
  train_end: 2024-12  # zones and the paper's models see nothing later
  end: 2025-12        # or latest: test on the 12 months after train_end, and use all data

rainfall:
  source: example  # example, file, or a download: imd (India) or chirps (most land)
  path: null       # a NetCDF, CSV or xlsx file, a folder or a pattern; with imd, files you fetched
  variable: null   # the variable or column, if there are several
  units: null      # mm, mm/day, m or kg m-2 s-1, if the file leaves a doubt
  season: null     # such as Jun-Sep, for a file of seasonal totals that does not name its season
  columns: null    # which columns of a table hold what, if its headings leave a doubt

# nwh (the 525 cells), all (for a table of stations),
# {north: 33, south: 30, west: 75, east: 79}, a cell list or GeoJSON.
region: nwh

# Sea-surface temperature, the outlook's best predictor: ersst (downloaded from NOAA), auto (ersst
# if it can be had), the path of a monthly grid of the tropics, or null for none.
sst: example

# Write [] for none. Entries for real data look like these:
#   - {source: noaa, index: SOI, lag: 1}
#   - {source: era5, variable: geopotential, level: 500, name: Z500}
#   - {source: file, path: temperature.csv, variable: tmax}
# Only lagged covariates can be known when a forecast is issued, so only they enter the outlook.
covariates:
  - {source: example, variable: T}
  - {source: example, variable: SH850}
  - {source: example, variable: Z200}
  - {source: example, variable: Z500}
  - {source: example, variable: U200}
  - {source: example, variable: U500}
  - {source: example, variable: U850}
  - {source: example, variable: V200}
  - {source: example, variable: V500}
  - {source: example, variable: V850}
  - {source: example, variable: AO, lag: 1}
  - {source: example, variable: NAO, lag: 1}
  - {source: example, variable: SOI, lag: 1}

# Climate models' forecasts, for the outlook. Write [] for none. Entries for real data:
#   - {source: nmme, model: CFSv2}
#   - {source: c3s, model: ecmwf, system: 51}
#   - {source: file, path: runs/*.nc, name: mine, lag: 1}
forecasts:
  - {source: example}

zones:
  count: 4                      # a number, auto (the elbow) or each (every series is a zone)
  candidates: [2, 4, 6, 9, 12]  # the map sizes on the elbow curve
  outlines: null                # or a file of your own districts, which are then the zones
  name_field: null              # the field of that file that names them

model:  # the paper's form, for KTARMA and both baselines
  rho: [0.05, 0.10, 0.15, 0.20, 0.25, 0.30, 0.35, 0.40, 0.45, 0.50,
        0.55, 0.60, 0.65, 0.70, 0.75, 0.80, 0.85, 0.90, 0.95]
  link: logit         # logit, probit, loglog, cloglog or log
  harmonics: 2        # pairs of seasonal terms, always kept
  max_order: [2, 2]   # the largest p and q tried
  significance: 0.05  # for keeping a covariate or an ARMA term
  trace_mm: 0.1       # drier months are raised to this, since the densities end at 0

batch_fits: false  # true fits all levels of a zone in one job, for clusters

backtest:
  years: auto        # how many of the last years to hindcast; 0 for none; auto leaves 15 to train on
  train_years: null  # the length of the sliding window; null for all earlier years

outlook:
  cells: auto     # an outlook for every cell too: true, false or auto (up to 10,000 places)
  seasons: []     # totals to forecast, such as [Jun-Sep, Dec-Mar]
  dry_mm: 1.0     # a month with at most this much rain is dry
  exceed_mm: []   # amounts to give the chance of exceeding, such as [100, 300]
  events: []      # events to give the chance of, such as [spi<-1, percentile>80, mm<50]
  traces: 0       # how many possible sequences of the next 12 months to write
  normal: null    # the years of the normal, such as [1991, 2020]; null for the training years
  as_of: null     # reissue the outlook as it was with rain up to this month, such as 2019-08
  bulletin: null  # its period, such as Oct-Dec or Mar; null for the first season or three months
  scenario: null  # a table of future covariates

simulation:  # the target `simulation`
  replicates: 1000
  sizes: [50, 100, 200, 500]

downloads:
  folder: resources/downloads
  cache_folder: null      # for ERSST, which all your studies share; null: ~/.cache/ktarma
  imd_url: https://imdpune.gov.in
  noaa_url: https://www.cpc.ncep.noaa.gov
  chirps_url: https://data.chc.ucsb.edu/products/CHIRPS/v3.0
  nmme_url: https://ftp.cpc.ncep.noaa.gov/International/nmme/netcdf
  ersst_url: null         # null: NOAA PSL, for the whole record
  ersst_months_url: null  # null: NOAA NCEI, for new months
  cds_url: null           # null: CDSAPI_URL, then ~/.cdsapirc, then the public CDS
  attempts: 4             # for each file
  backoff_seconds: 15     # the first wait between attempts
  deadline_seconds: 900   # for one whole transfer
  cds_deadline_hours: 12  # for one request in the CDS queue
