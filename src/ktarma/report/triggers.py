"""What the page needs to replay a trigger at any threshold. web/triggers.js does that."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.report import labels
from ktarma.report.periods import chosen_period
from ktarma.report.study import Study
from ktarma.report.tables import as_text

RULE_COLUMNS = "rule probability hits misses false_alarms value value_low value_high passes"
_KEYS = ["zone", "period", "event", "lead"]


def _percents(chances: pd.Series) -> list[int]:
    """Rounded down, so that each reaches the same whole thresholds as before."""
    return np.floor(100 * chances.dropna() + 1e-6).astype(int).tolist()


def trigger_cases(study: Study, zones: xr.Dataset) -> list[dict[str, Any]]:
    """One for each zone, season, event and month of issue, the earliest issue first."""
    if not study.has_rows("trigger_years"):
        return []
    years = study["trigger_years"].dropna(subset=["p_event", "happened"])
    rules = study["trigger_choices"]
    texts, rules_at = as_text(rules, RULE_COLUMNS, len(rules)).rows, rules.groupby(_KEYS).indices
    verdicts = {
        name: dict(
            zip(
                zones.zone.values,
                zones.verdict.values[chosen_period(zones, name, "period")],
                strict=True,
            )
        )
        for name in years.period.unique()
    }
    cases = []
    for key, own in years.sort_values("lead", ascending=False, kind="stable").groupby(
        _KEYS, sort=False
    ):
        (zone, period, event, lead), at = key, rules_at.get(key, [])
        cases.append(
            {
                "name": study.zones[zone],
                "period": period,
                "event": labels.event(event),
                "issue": own.issue.iloc[0] + (f" ({labels.lead(lead)})" if lead <= 0 else ""),
                "years": own.year.astype(int).tolist(),
                "chances": _percents(own.p_event),
                "happened": own.happened.astype(int).tolist(),
                "now": _percents(rules.chance_now.iloc[at])[:1],
                "verdict": verdicts[period][zone],
                "rules": [texts[each] for each in at],
            }
        )
    return cases
