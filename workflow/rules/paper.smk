checkpoint count_zones:
    """Only where the data or the outlines decide how many jobs follow."""
    input:
        zones=f"{OUT}/zones.csv",
    output:
        number=f"{WORK}/zone_count.txt",
    log:
        f"{LOGS}/count_zones.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/count_zones.py"


rule training_series:
    """Zone means over the training months: all that the fits depend on."""
    input:
        training_rain=TRAINING_RAIN,
        zones=f"{OUT}/zones.csv",
        pieces=STAGES.pieces(lambda piece: piece.group != RAIN and piece.training),
    output:
        training=f"{WORK}/training_series.npz",
    log:
        f"{LOGS}/training_series.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
    params:
        wanted=literal(PLAN.wanted),
        code=code_hash("training_series"),
    script:
        "../scripts/training_series.py"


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


rule score:
    """The paper's comparison on the test months."""
    input:
        series=f"{WORK}/series.npz",
        fits=for_each_zone(f"{OUT}/fits/zone{{zone}}_rho{{rho}}.json", rho=LEVELS),
        baselines=for_each_zone(f"{OUT}/selected/zone{{zone}}_{{model}}.json", model=BASELINES),
    output:
        tables=tables(*PAPER_TABLES),
    log:
        f"{LOGS}/score.log",
    conda:
        ENVIRONMENT
    params:
        train_end=PERIOD.train_end,
        test_end=PERIOD.test_end,
        synthetic=SYNTHETIC,
        code=code_hash("score"),
    script:
        "../scripts/score.py"


rule hindcast:
    """The paper's models' forecasts for one zone over a few years, each from the past alone."""
    input:
        series=f"{WORK}/series.npz",
    output:
        hindcasts=f"{WORK}/hindcasts/zone{{zone}}_{{chunk}}.npz",
    log:
        f"{LOGS}/hindcast/zone{{zone}}_{{chunk}}.log",
    conda:
        ENVIRONMENT
    resources:
        runtime=20,
    params:
        years_back=lambda wildcards: HINDCAST_CHUNKS[int(wildcards.chunk)],
        settings=MODEL,
        train_years=SETTINGS["backtest"]["train_years"],
        seed=SETTINGS["seed"],
        code=code_hash("hindcast"),
    script:
        "../scripts/hindcast.py"


rule draw_paper:
    """The paper's figures of the fits and the test months."""
    input:
        tables=tables("zones", "series", "scores", "forecasts", "residuals"),
    output:
        files=figures(*FIGURES["paper"]),
        page=f"{WORK}/panels/paper.json",
    log:
        f"{LOGS}/draw_paper.log",
    conda:
        ENVIRONMENT
    params:
        code=code_hash("draw_paper"),
    script:
        "../scripts/draw_paper.py"
