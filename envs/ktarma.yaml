# The dependencies in pyproject.toml, for `snakemake --sdm conda`. A test keeps the two alike.
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - cdsapi>=0.7.7
  - cftime>=1.6.4
  - imagecodecs>=2024.9.22
  - jinja2>=3.1
  - jsonschema>=4.20
  - matplotlib>=3.9
  - netcdf4>=1.7.3
  - numba>=0.66
  - numpy>=2.4.5
  - openpyxl>=3.1
  - pandas>=2.3.3
  - plotly>=6.0
  - pyyaml>=6.0.3
  - requests>=2.32.2
  - scikit-learn>=1.5
  - scipy>=1.15
  - shapely>=2.0.6
  - tifffile>=2024.9.20
  - urllib3>=2.3
  - xarray>=2025.1
  # The extras gis and grib
  - pyogrio>=0.10
  - pyproj>=3.6
  - python-eccodes>=2.43
  - rasterio>=1.4.2
  - pip:
      - basemap-data>=2.0,<3
      - minisom>=2.3.5
      - snakemake>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
