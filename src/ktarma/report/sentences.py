"""What the outlook says and how far to trust it, in plain words computed from the results."""

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.months import SEASONS, season_of
from ktarma.outlook.variables import BETTER
from ktarma.report import periods
from ktarma.report.study import Study
from ktarma.report.views import is_measured

_SEASON_NAMES = {
    "DJF": "December to February",
    "MAM": "March to May",
    "JJA": "June to August",
    "SON": "September to November",
}
_HELD = "its 90% ranges held {held} of the time"


def share(count: int, total: int, noun: str) -> str:
    if count == total:
        return f"both {noun}s" if total == 2 else f"all {total:,} {noun}s"
    if total <= 100:
        return f"{count} of the {total} {noun}s"
    share = f"{count / total:.0%}"
    return f"{ {'0%': 'under 1%', '100%': 'over 99%'}.get(share, share) } of the {noun}s"


def headline(outlook: xr.Dataset, noun: str) -> str:
    """For one period of an outlook."""
    lean, total = outlook.lean.to_numpy(), outlook.sizes["place"]
    counts = {
        "wetter than normal": int((lean > 0).sum()),
        "drier than normal": int((lean < 0).sum()),
        "near normal": int(outlook.near_normal.to_numpy().sum()),
    }
    dry, missing = (int(outlook[name].to_numpy().sum()) for name in ("dry_season", "missing"))

    def where(count: int) -> str:
        return f" in {share(count, total, noun)}" if total > 1 else ""

    if missing == total:
        return "No forecast could be made."
    if dry == total - missing:
        return f"This is the dry season{where(dry)}."
    ranked = sorted(counts.items(), key=lambda each: -each[1])
    leans = [f"{way}{where(count)}" for way, count in ranked if count]
    text = (
        f"The odds favour {', and '.join(leans)}."
        if leans
        else "Nothing points to a wetter or a drier time than usual."
    )
    rest = bool(leans) and sum(counts.values()) + dry + missing < total
    return (
        text + f" It is the dry season{where(dry)}." * bool(dry) + " The rest have no lean." * rest
    )


def skill_headlines(
    outlook: xr.Dataset, zones: xr.Dataset, noun: str, cautions: list[str]
) -> list[str]:
    """For each period of the outlook of the zones or of their places. See `off_season`."""
    labels, total = outlook[["skill"]], outlook.sizes["place"]
    counts, of_zones = (each.has_skill.sum("place").to_numpy() for each in (outlook, zones))
    showed = "Past forecasts this far ahead showed"

    def sentence(at: int) -> str:
        if not is_measured(labels.isel(period=at)):
            return "Unverified: its skill has not been measured."
        if counts[at]:
            where = f" in {share(counts[at], total, noun)}" * (total > 1)
            return f"{showed} skill{where}. {cautions[at]}"
        if of_zones[at]:
            return f"{showed} skill for whole zones, but not in any one {noun}. {cautions[at]}"
        return f"{showed} no skill{f' in any one {noun}' * (total > 1)}: plan for the usual range."

    return [sentence(at).strip() for at in range(len(counts))]


def place_trust(label: str) -> str:
    """One sentence for a value of `skill`, with {gain} and {held} left to fill in."""
    verdict, _, reason = label.partition(": ")
    if label == BETTER:
        return (
            "Worth using: in past years its error here was {gain} smaller than climatology's, "
            f"and {_HELD}."
        )
    if verdict != "none":
        reason = reason.rstrip(".") or "its skill was not measured"
        return f"Unverified, so use it with care: {reason}."
    if "worse" in reason:
        return f"Do not rely on it: in past years it did {reason} here, and {_HELD}."
    return (
        "Trust the range, not the lean: in past years it did not clearly foresee wet or dry "
        f"spells here this far ahead, and {_HELD}."
    )


def expectation(place: xr.Dataset) -> str:
    """For one place and period."""
    if place.missing:
        return f"{str(place.basis.item()).capitalize()}."
    low, middle, high = place.rain.sel(quantile=[0.05, 0.5, 0.95], method="nearest").to_numpy()
    chances = (
        f"This is the dry season, and the chance of next to no rain is {float(place.p_dry):.0%}."
        if place.dry_season
        else f"The chance of below normal is {float(place.p_below):.0%}, and of above normal "
        f"{float(place.p_above):.0%}."
    )
    trusted = place_trust(place.skill.item()).format(
        gain=f"{float(place.crpss):.1%}", held=f"{float(place.coverage90):.0%}"
    )
    return (
        f"{place.label.item()}: about {middle:.0f} mm, with a 90% chance of {low:.0f} to "
        f"{high:.0f} mm. The normal is {float(place.normal_mm):.0f} mm. {chances} {trusted}"
    )


def _pooled(study: Study, model: str, table: str = "skill") -> pd.DataFrame:
    return study.rows(table, zone="all", model=model, covariates="issue_time")


def trust(study: Study) -> str:
    """Of all zones together."""
    if not study.has_rows("skill"):
        return "This outlook is unverified: it has no backtest, so its skill is unknown."
    rows = _pooled(study, "outlook")
    if rows.empty or pd.isna(rows.crpss_low.iloc[0]):
        return "This outlook is unverified: the backtest is too short to measure its skill."
    first = rows.iloc[0]
    gain = f"{abs(first.crpss):.1%} {'smaller' if first.crpss > 0 else 'larger'}"
    measured = (
        f"Over {first.years} past years, its error one month ahead was {gain} than "
        f"climatology's (95% interval of the gain: {first.crpss_low:+z.1%} to "
        f"{first.crpss_high:+z.1%}), and its 90% ranges held {first.coverage90:.0%} of the months."
    )
    worse = ", ".join(map(str, rows.lead[rows.skill.str.contains("worse") & (rows.lead > 1)]))
    warning = f" It did worse than climatology at some leads: {worse} months." if worse else ""
    return f"{_advice(rows)} {measured}{warning}"


def off_season(study: Study, outlook: xr.Dataset) -> list[str]:
    """For each period, a caution if its time of year had clearly less skill than the whole year.

    A total takes that of its middle month. A named season has a backtest of its own.
    """
    if not study.has_rows("skill"):
        return [""] * outlook.sizes["period"]
    yearly = _pooled(study, "outlook")[["lead", "crpss_seasonal"]]
    rows = _pooled(study, "outlook", "skill_by_season").merge(
        yearly, on="lead", suffixes=("", "_all")
    )
    weak = rows[
        (rows.crpss_seasonal_high < rows.crpss_seasonal_all) & ~(rows.crpss_seasonal_low > 0)
    ]
    texts = {
        (row.lead, row.season): f"But that skill is from other times of year: from "
        f"{_SEASON_NAMES[row.season]}, the zones have shown none."
        for row in weak.itertuples()
    }
    first, length, kinds = (outlook[name].to_numpy() for name in ("start", "length", "kind"))
    return [
        texts.get((lead, SEASONS[season]), "") * (kind != periods.SEASONS)
        for lead, season, kind in zip(
            first - first[0] + 1, season_of(first + length // 2), kinds, strict=True
        )
    ]


def _advice(rows: pd.DataFrame) -> str:
    if "worse" in rows.skill.iloc[0]:
        return "Do not rely on it: it has done worse than climatology."
    reach = int((rows.skill == BETTER).cumprod().sum())
    if reach == len(rows):
        return "It has shown skill at every lead."
    if reach:
        months = "one month" if reach == 1 else f"up to {reach} months"
        return f"It has shown skill {months} ahead; treat later months as the usual season."
    if rows.crpss_low.iloc[0] > 0:
        return (
            "It beats climatology, but not clearly a fit of the seasons alone, so expect little "
            "warning of unusual months."
        )
    return "Treat it as climatology: it has shown no skill beyond that."


def models_add(study: Study) -> pd.DataFrame:
    """By lead, the skill with and without the climate models. Empty if there are none."""
    without = _pooled(study, "statistical")[["lead", "crpss"]]
    both = _pooled(study, "outlook")[["lead", "crpss"]].merge(
        without, on="lead", suffixes=("_with", "_without")
    )
    tests = study.rows("skill_tests", zone="all", covariates="issue_time", against="statistical")
    both = both.merge(tests[["lead", "p_value"]], "left")
    return both.assign(added=both.crpss_with - both.crpss_without)


def models_sentence(added: pd.DataFrame) -> str:
    """From the rows of `models_add`."""
    first, later = added.iloc[0], added.added[added.lead.isin([2, 3])].mean()
    if not first.p_value < 0.05:
        verdict = "which may be chance"
    else:
        verdict = f"a clear {'gain' if first.added > 0 else 'loss'}"
    return (
        f"One month ahead, the gain on climatology is {first.crpss_with:+z.1%} with them and "
        f"{first.crpss_without:+z.1%} without, {verdict}. Two and three months ahead, they "
        f"change it by {later:+z.1%} on average."
    )


def track_record(verified: pd.DataFrame) -> str:
    """From the rows of track_record.csv."""
    count, months = len(verified), verified.month.nunique()
    text = (
        f"{count:,} filed forecast{'s' * (count > 1)} of {months} month{'s' * (months > 1)} can "
        f"now be checked. The rain fell inside the 90% range in {np.mean(verified.inside90):.0%}."
    )
    return text + " So few months say little: the backtest is the better guide." * (months < 36)
