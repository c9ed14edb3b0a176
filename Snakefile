from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


# Lays the given settings over config/config.yaml, and checks them before any job starts.
include: "workflow/rules/common.smk"
include: "workflow/rules/acquire.smk"
include: "workflow/rules/stages.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/cells.smk"
include: "workflow/rules/simulate.smk"


onstart:
    start_checks()


onsuccess:
    tidy_results()


onerror:
    repeat_errors()


rule all:
    default_target: True
    input:
        STAGES.targets,
