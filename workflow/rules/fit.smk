rule select:
    """Covariates and order for one zone and model. For a baseline this is its final fit."""
    input:
        training=f"{WORK}/training_series.npz",
    output:
        fit=f"{OUT}/selected/zone{{zone}}_{{model}}.json",
    log:
        f"{LOGS}/select/zone{{zone}}_{{model}}.log",
    conda:
        ENVIRONMENT
    params:
        settings=MODEL,
        synthetic=SYNTHETIC,
        code=code_hash("select_model"),
    script:
        "../scripts/select_model.py"


if SETTINGS["batch_fits"]:

    rule fit_zone:
        """KTARMA for one zone at every level."""
        input:
            selected=f"{OUT}/selected/zone{{zone}}_ktarma.json",
        output:
            fits=[f"{OUT}/fits/zone{{zone}}_rho{rho}.json" for rho in LEVELS],
        log:
            f"{LOGS}/fit/zone{{zone}}.log",
        conda:
            ENVIRONMENT
        params:
            levels=list(LEVELS.values()),
            code=code_hash("fit"),
        script:
            "../scripts/fit.py"

else:

    rule fit:
        """KTARMA for one zone at one level."""
        input:
            selected=f"{OUT}/selected/zone{{zone}}_ktarma.json",
        output:
            fits=[f"{OUT}/fits/zone{{zone}}_rho{{rho}}.json"],
        log:
            f"{LOGS}/fit/zone{{zone}}_rho{{rho}}.log",
        conda:
            ENVIRONMENT
        params:
            levels=lambda wildcards: [float(wildcards.rho)],
            code=code_hash("fit"),
        script:
            "../scripts/fit.py"
