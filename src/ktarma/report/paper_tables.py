"""The paper's study on the page: each zone's winner, and the published scores beside ours."""

import numpy as np
import pandas as pd

from ktarma.report import labels
from ktarma.report.study import MODEL_NAMES, Study

# The paper's zones as it describes them, each with a point inside and its pick of ρ.
_ZONES = {
    "1: lower Uttarakhand": (29.5, 79.5, 0.7),
    "2: Jammu & Kashmir, upper Himachal": (33.75, 74.75, 0.55),
    "3: Ladakh": (34.25, 77.75, 0.55),
    "4: other Uttarakhand, lower Himachal": (31.5, 76.75, 0.7),
}
_MAE = {
    "ktarma": (0.061037, 0.052251, 0.035931, 0.091122),
    "karma": (0.061156, 0.052113, 0.038773, 0.084712),
    "barma": (0.067843, 0.053981, 0.116424, 0.088064),
}
_MSE = {
    "ktarma": (0.007815, 0.003695, 0.001797, 0.012386),
    "karma": (0.012239, 0.004209, 0.002219, 0.015758),
    "barma": (0.009797, 0.003799, 0.014844, 0.012550),
}


def _lowest(table: pd.DataFrame, error: str) -> pd.Series:
    """By zone, the best of the three models, and whether climatology did better still."""
    table = table.dropna(subset=error).sort_values(error, kind="stable")
    best = table[table.model != "climatology"].drop_duplicates("zone").set_index("zone")
    beaten = table.drop_duplicates("zone").set_index("zone").model == "climatology"
    doubts = best.converged.map({True: "", False: " (not converged)"})
    doubts += beaten.map({True: ", but climatology's is lower", False: ""})
    return best.model.map(MODEL_NAMES) + doubts


def winners(study: Study) -> pd.DataFrame:
    """In each zone, by the paper's protocol and at the median, with the zone's scale."""
    papers = study["comparison"][study["comparison"].rho_picked_on != "training_months"]
    medians = study["comparison_median"]
    columns = {"scale_mm": medians.groupby("zone").scale_mm.first()}
    for prefix, table in (("", papers), ("median_", medians)):
        columns |= {f"{prefix}by_{error}": _lowest(table, error) for error in ("mse", "mae")}
    return study.named(pd.DataFrame(columns).rename_axis("zone").reset_index())


def tally(won: pd.Series) -> str:
    """Of a column of `winners`, such as "KTARMA in 3 zones and KARMA in 1 zone"."""
    counts = won.str.extract(r"(\w+)")[0].value_counts()
    return labels.listed([f"{name} in {labels.counted(n, 'zone')}" for name, n in counts.items()])


def beside_published(study: Study) -> pd.DataFrame:
    """Each of the paper's zones is matched to the study's zone that holds its point."""
    cells, ours = study["zones"], study["comparison"]
    rows = [
        {
            "paper_zone": name,
            "zone": cells.zone[np.hypot(cells.lat - lat, cells.lon - lon).idxmin()],
            "model": model,
            "paper_rho": rho if model == "ktarma" else np.nan,
            "paper_mae": _MAE[model][at],
            "paper_mse": _MSE[model][at],
        }
        for at, (name, (lat, lon, rho)) in enumerate(_ZONES.items())
        for model in _MAE
    ]
    return pd.DataFrame(rows).merge(
        ours[ours.rho_picked_on != "training_months"], "left", ["zone", "model"]
    )
