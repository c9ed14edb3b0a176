"""What the outlook says and how far to trust it, in plain words computed from the tables."""

import calendar

import pandas as pd

from ktarma.report.study import Study


def month_name(month: str) -> str:
    return f"{calendar.month_name[int(month[-2:])]} {month[:4]}"


def period_name(row: pd.Series) -> str:
    return " to ".join(month_name(row[key]) for key in ("month", "last_month") if key in row)


def has_skill(rows: pd.DataFrame) -> pd.Series:
    return rows.crpss_low > 0


def expectation(row: pd.Series) -> str:
    """From a row of outlook.csv."""
    chances = (
        f"This is the dry season, and the chance of a dry month is {row.p_dry:.0%}."
        if row.dry_season
        else f"The chance of below normal is {row.p_below:.0%} ({row.p_below_usual:.0%} with no "
        f"signal), and of above normal {row.p_above:.0%} ({row.p_above_usual:.0%})."
    )
    text = (
        f"{period_name(row)}: about {row.q50:.0f} mm, with a 90% chance of {row.q05:.0f} to "
        f"{row.q95:.0f} mm. The long-period average is {row.normal_mm:.0f} mm. {chances}"
    )
    return text if row.converged else f"{text} No model could be fitted, so this is {row.basis}"


def trust(study: Study, zone: int | str) -> str:
    if "skill" not in study:
        return "No backtest was run, so the skill of this outlook is unknown."
    rows = study.rows("skill", zone=zone, model="outlook", covariates="issue_time")
    if rows.empty or pd.isna(rows.crpss_low.iloc[0]):
        return "The backtest is too short to measure the skill of this outlook."
    first = rows.iloc[0]
    gain = f"{abs(first.crpss):.1%} {'smaller' if first.crpss > 0 else 'larger'}"
    measured = (
        f"Over {first.years} past years, its error one month ahead was {gain} than "
        f"climatology's (95% interval of the gain: {first.crpss_low:+.1%} to "
        f"{first.crpss_high:+.1%}), and its 90% ranges held {first.coverage90:.0%} of the months."
    )
    worse = ", ".join(map(str, rows.lead[(rows.crpss_high < 0) & (rows.lead > 1)]))
    warning = f" It did worse than climatology at some leads: {worse} months." if worse else ""
    return f"{_advice(rows)} {measured}{warning}"


def _advice(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    if first.crpss_high < 0:
        return "Do not rely on it: it has done worse than climatology."
    if first.crpss_low <= 0:
        return "Treat it as climatology: it has shown no skill beyond that."
    if not first.crpss_seasonal_low > 0:
        return (
            "It beats climatology, but not clearly a fit of the seasons alone, so expect little "
            "warning of unusual months."
        )
    reach = int((has_skill(rows) & (rows.crpss_seasonal_low > 0)).cumprod().sum())
    if reach == len(rows):
        return "It has shown skill at every lead."
    months = "one month" if reach == 1 else f"up to {reach} months"
    return f"It has shown skill {months} ahead; treat later months as the usual season."
