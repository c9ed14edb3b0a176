# A rule for each stage in src/ktarma/pipeline/stages.py, which `ktarma outlook` runs too.
for stage in STAGES:
    if stage.checkpoint:

        checkpoint:
            name:
                stage.name
            input:
                **inputs_of(stage),
            output:
                **stage.output,
            log:
                f"{LOGS}/{stage.name}.log",
            localrule: True
            conda:
                ENVIRONMENT
            params:
                **params_of(stage),
            script:
                "../scripts/stage.py"

    else:

        rule:
            name:
                stage.name
            input:
                **inputs_of(stage),
            output:
                **outputs_of(stage),
            log:
                f"{LOGS}/{stage.log or stage.name}.log",
            localrule: stage.local
            conda:
                ENVIRONMENT
            resources:
                **stage.resources,
            params:
                **params_of(stage),
            script:
                "../scripts/stage.py"
