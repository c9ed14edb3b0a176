# Both rules run on the submitting host, since compute nodes often have no network.
rule download:
    """One year of IMD or ERA5, or one NOAA index."""
    output:
        receipt=f"{WORK}/receipts/{{receipt}}.json",
    log:
        f"{LOGS}/download/{{receipt}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        downloads=1,
    params:
        what=lambda wildcards: PLAN.what_is_ordered(wildcards.receipt),
    script:
        "../scripts/download.py"


rule refresh:
    """The first half of `ktarma update`: fetch what is new or no longer provisional."""
    log:
        f"{LOGS}/refresh.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        receipts=literal({name: INPUTS.receipt(name) for name in PLAN.orders}),
    script:
        "../scripts/refresh.py"
