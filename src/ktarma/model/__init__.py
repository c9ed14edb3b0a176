"""One engine and three families. Nothing here knows of rain or Snakemake."""
