# Every setting of format 1. Never edit this file: later releases must go on reading it.
version: 1
name: stored
seed: 7
period: {start: 1991-01, train_end: 2020-12, end: latest}
rainfall: {source: imd, path: null, variable: null, units: null}
region: {north: 33, south: 30, west: 75, east: 79}
covariates:
  - {source: era5, variable: geopotential, level: 500, name: Z500, lag: 0}
  - {source: noaa, index: SOI, name: SOI, lag: 2}
zones: {count: auto, candidates: [2, 4, 6]}
model: {rho: [0.25, 0.5], link: probit, harmonics: 3, max_order: [1, 2], significance: 0.1, trace_mm: 0.2}
batch_fits: true
backtest: {years: 6, train_years: 20}
outlook: {dry_mm: 2.5, exceed_mm: [100], scenario: null}
simulation: {replicates: 10, sizes: [50]}
downloads:
  folder: store
  imd_url: https://imdpune.gov.in
  noaa_url: https://www.cpc.ncep.noaa.gov
  cds_url: null
  attempts: 2
  backoff_seconds: 1
  deadline_seconds: 60
  cds_deadline_hours: 1
