# Laid over nwh.yaml, this runs on IMD and NOAA alone, which need no key:
#   snakemake --cores 32 --configfile config/nwh.yaml config/no_era5.yaml
covariates:
  - {source: noaa, index: AO, lag: 1}
  - {source: noaa, index: NAO, lag: 1}
  - {source: noaa, index: SOI, lag: 1}
