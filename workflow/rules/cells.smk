rule fit_cells:
    """KTARMA at every level, for a share of the cells."""
    input:
        places=f"{WORK}/places.npz",
        zones=f"{OUT}/zones.csv",
        selected=for_each_zone(f"{OUT}/selected/zone{{zone}}_ktarma.json"),
    output:
        result=f"{WORK}/cells/{{chunk}}.npz",
    log:
        f"{LOGS}/fit_cells/{{chunk}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=60,
    params:
        chunks=CELL_CHUNKS,
        settings=MODEL,
        levels=list(LEVELS.values()),
        train_end=PERIOD.train_end,
        test_end=PERIOD.test_end,
        code=code_hash("fit_cells"),
    script:
        "../scripts/fit_cells.py"


rule gather_cells:
    input:
        results=expand(f"{WORK}/cells/{{chunk}}.npz", chunk=range(CELL_CHUNKS)),
        zones=f"{OUT}/zones.csv",
    output:
        table=f"{OUT}/cells.csv",
        failed=f"{OUT}/cells_failed.csv",
        netcdf=f"{OUT}/cells.nc",
    log:
        f"{LOGS}/gather_cells.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
    params:
        levels=list(LEVELS.values()),
        synthetic=SYNTHETIC,
        code=code_hash("gather_cells"),
    script:
        "../scripts/gather_cells.py"


rule cells:
    """Fit every cell, and map the results."""
    input:
        tables=tables("zones", "cells"),
    output:
        files=figures("cells"),
    log:
        f"{LOGS}/cells.log",
    conda:
        ENVIRONMENT
    params:
        code=code_hash("draw_cells"),
    script:
        "../scripts/draw_cells.py"
