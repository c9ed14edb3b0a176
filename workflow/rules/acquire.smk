import json

from ktarma.data.download.receipts import stale_file
from ktarma.pipeline.jobs.acquire import refresh_now
from ktarma.pipeline.messages import UPDATE

RECEIPTS = {name: INPUTS.receipt(name) for name in PLAN.orders}


# Both rules run on the submitting host, since compute nodes often have no network.
rule download:
    """One year of IMD, CHIRPS or ERA5, one NOAA index, or one climate model's runs."""
    input:
        cells=lambda wildcards: [TRAINING_RAIN] * PLAN.needs_cells(wildcards.receipt),
    output:
        receipt=INPUTS.receipt("{receipt}"),
        after=stale_file(INPUTS.receipt("{receipt}")),
    log:
        f"{LOGS}/download/{{receipt}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        downloads=1,
    script:
        "../scripts/download.py"


rule refresh:
    """Fetch what is new or no longer provisional, and do no more."""
    log:
        f"{LOGS}/refresh.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        receipts=literal(RECEIPTS),
        training_rain=TRAINING_RAIN,
    script:
        "../scripts/refresh.py"


# `ktarma update` does the work of `refresh` now, so that the one graph is built on the new data.
if workflow.is_main_process and (refetch := os.environ.pop(UPDATE, None)):
    if workflow.output_settings.dryrun:
        print(f"{MARK}A dry run fetches nothing, so it shows no new data.", file=sys.stderr)
    else:
        start_checks()
        refresh_now(
            f"{LOGS}/refresh.log",
            settings=SETTINGS,
            receipts=RECEIPTS,
            training_rain=TRAINING_RAIN,
            refetch=json.loads(refetch),
        )
