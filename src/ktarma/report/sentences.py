"""What the outlook says and how far to trust it, in plain words computed from the results."""

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.report import labels, periods
from ktarma.report.advice import TOO_NARROW, UNVERIFIED, WORSE

_SHOWED = "Past forecasts this far ahead showed"


def share(count: int, total: int, noun: str) -> str:
    """Such as "3 of the 7 zones". It is never rounded to none or to all."""
    if count == total:
        return f"both {noun}s" if total == 2 else f"all {total:,} {noun}s"
    if total <= 100 or not 0.01 <= count / total <= 0.99:
        return f"{count:,} of the {total:,} {noun}s"
    return f"{count / total:.0%} of the {noun}s"


def where(count: int, total: int, noun: str) -> str:
    return f" in {share(count, total, noun)}" if total > 1 else ""


def _count(flags: xr.DataArray) -> int:
    return int(flags.to_numpy().sum())


def _with_verdict(outlook: xr.Dataset, words: str) -> int:
    counts = pd.Series(outlook.verdict.to_numpy().ravel()).value_counts()
    return int(counts[[words in verdict for verdict in counts.index]].sum())


def headline(outlook: xr.Dataset, noun: str) -> str:
    """The leans of one period that are to be heeded. If it is empty, `verdict` says all."""
    heeded, total = outlook.heeded.to_numpy(), outlook.sizes["place"]
    lean, near = outlook.lean.to_numpy(), outlook.near_normal.to_numpy()
    ways = {"wetter than normal": lean > 0, "drier than normal": lean < 0, "near normal": near}
    counts = {way: int((each & heeded).sum()) for way, each in ways.items()}
    dry, missing = _count(outlook.dry_season), _count(outlook.missing)
    if missing == total:
        return "No forecast could be made."
    if dry == total - missing:
        return f"This is the dry season{where(dry, total, noun)}."
    ranked = sorted(counts.items(), key=lambda each: -each[1])
    leans = [f"{way}{where(count, total, noun)}" for way, count in ranked if count]
    text = f"the odds favour {labels.listed(leans)}." if leans else "the odds have no clear lean."
    if fallen := int(outlook.months_observed.to_numpy().max()):
        text = f"with {fallen} of the {int(outlook.length)} months fallen, {text}"
    elif not heeded.any():
        text = ""
    elif (((lean != 0) | near) & ~heeded).any():
        text = f"counting only {noun}s with skill, {text}"
    text += f" It is the dry season{where(dry, total, noun)}." * bool(dry)
    return (text[:1].upper() + text[1:]).strip()


def verdict(outlook: xr.Dataset, zones: xr.Dataset, noun: str) -> str:
    """How far to trust one period, at the places of `outlook`."""
    total, count = outlook.sizes["place"], _count(outlook.has_skill)
    if _with_verdict(outlook, UNVERIFIED) == total:
        return "Unverified: its skill has not been measured."
    begun, of_zones = outlook.months_observed.to_numpy().any(), _count(zones.has_skill)
    when = "for the months still to come" if begun else "at this time of year"
    if count:
        text = f"{_SHOWED} skill {when}{where(count, total, noun)}"
        text += "; elsewhere, plan for the usual rain." if count < total and not begun else "."
    elif of_zones:
        zoned = where(of_zones, zones.sizes["place"], "zone") or " for the zone as a whole"
        text = f"{_SHOWED} skill {when}{zoned}, but not in any one {noun}."
    else:
        text = f"{_SHOWED} no skill {when}{f' in any one {noun}' * (total > 1)}: "
        text += "expect their usual rain." if begun else "plan for the usual rain."
    for fault, words in (
        (WORSE, f"The outlook did {WORSE}"),
        (TOO_NARROW, "The 90% ranges were too narrow"),
    ):
        if faulty := _with_verdict(outlook, fault):
            text += f" {words}{where(faulty, total, noun)}."
    return text


def doubt(outlook: xr.Dataset, noun: str) -> str:
    """What to add to a reason for one period's leans, if its verdict does not bear them out."""
    if outlook.has_skill.any() or _with_verdict(outlook, UNVERIFIED) == outlook.sizes["place"]:
        return ""
    return f" But no skill was shown{f' for any {noun} as a whole' * (noun == 'zone')}."


def verdict_leads(outlook: xr.Dataset) -> bool:
    """Whether a period's verdict comes before its leans, which most places cannot rely on."""
    return not (outlook.has_skill.to_numpy().mean() >= 0.5 or outlook.months_observed.any())


def message(outlook: xr.Dataset, zones: xr.Dataset, noun: str) -> str:
    """The headline and the verdict of one period."""
    parts = [headline(outlook, noun), verdict(outlook, zones, noun)]
    return " ".join(parts[::-1] if verdict_leads(outlook) else parts).strip()


def record_of(outlook: xr.Dataset, noun: str) -> str:
    """The backtest's numbers behind one period's verdict."""
    gain, held = (
        pd.Series(outlook[x].to_numpy()).median() for x in ("crpss_seasonal", "coverage90")
    )
    if np.isnan(gain):
        return "No past forecasts could be scored, so take the ranges as a rough guide."
    several = outlook.sizes["place"] > 1
    text = (
        f"Past years were forecast in the same way, each from the years before it. "
        f"{f'In a typical {noun}, those' if several else 'Those'} forecasts had a gain of "
        f"{labels.gain(gain)} on one that knows only the calendar, and their 90% ranges held "
        f"{held:.0%} of the time."
    )
    doubt = " Where no skill is shown, any gain may be chance: do not act on the lean there."
    return text + doubt * bool(not outlook.heeded.all())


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
    gains = {"gain": place.crpss_seasonal, "low": place.gain_low, "high": place.gain_high}
    trusted = place.advice.item().format(
        held=f"{float(place.coverage90):.0%}",
        **{name: labels.gain(float(each)) for name, each in gains.items()},
    )
    return (
        f"{place.label.item()}: about {middle:.0f} mm, with a 90% chance of {low:.0f} to "
        f"{high:.0f} mm. The normal is {float(place.normal_mm):.0f} mm. {chances} {trusted}"
    )


def _periods_named(outlook: xr.Dataset, chosen: np.ndarray) -> str:
    """Months that follow one another are named by the first and the last."""
    kinds, names = outlook.kind.to_numpy(), outlook.label.to_numpy()
    months = np.flatnonzero(chosen & (kinds == periods.MONTHS))
    runs = np.split(months, np.flatnonzero(np.diff(months) > 1) + 1) if len(months) else []
    parts = [" to ".join(dict.fromkeys(names[[run[0], run[-1]]])) for run in runs]
    totals = names[chosen & (kinds == periods.THREE_MONTHS)].tolist()
    if len(totals) > 2:
        totals = [f"{len(totals)} three-month totals"]
    else:
        totals = [f"the total of {name}" for name in totals]
    seasons = (f"the season {name}" for name in names[chosen & (kinds == periods.SEASONS)])
    return labels.listed([*parts, *totals, *seasons])


def trust(outlooks: periods.Outlooks, noun: str) -> str:
    """Of the whole outlook: the periods whose own verdict is that they have skill."""
    outlook = outlooks.finest
    if _with_verdict(outlook, UNVERIFIED) == outlook.verdict.size:
        short = any("too short" in each for each in pd.unique(outlook.skill.to_numpy().ravel()))
        why = "the backtest is too short" if short else "it has no backtest"
        return f"This outlook is unverified: {why}, so its skill is unknown."
    shares = outlook.has_skill.mean("place").to_numpy()
    zoned = outlooks.zones.has_skill.any("place").to_numpy() & (shares == 0)
    groups = {
        f" in most {noun}s" * (outlook.sizes["place"] > 1): shares > 0.5,
        f" in some {noun}s": (shares > 0) & (shares <= 0.5),
        " only in whole zones": zoned,
    }
    found = [f"{x} for {_periods_named(outlook, own)}" for x, own in groups.items() if own.any()]
    if not found:
        return "None of this outlook's periods has shown skill: plan for the usual rain."
    rest = " For its other periods, plan for the usual rain." * (not (zoned | (shares > 0)).all())
    return f"This outlook has shown skill{';'.join(found)}.{rest}"


def addition(added: pd.DataFrame, them: str) -> str:
    """From the rows by lead of `summaries.added_by`."""
    first, later = added.iloc[0], added.added[added.lead.isin([2, 3])].mean()
    change = f"a clear {'gain' if first.added > 0 else 'loss'}"
    text = (
        f"Over all past forecasts made {labels.lead(first.lead)} ahead, the gain on climatology "
        f"is {labels.gain(first.crpss_with)} with {them} and {labels.gain(first.crpss_without)} "
        f"without, {change if first.p_value < 0.05 else 'a difference that may be chance'}."
    )
    more = f" Two and three months ahead, the difference is {labels.gain(later)} on average."
    return text + more * bool(first.lead == 1 and np.isfinite(later))


def track_record(verified: pd.DataFrame) -> str:
    """From the rows of `summaries.checked`."""
    parts = []
    for kind, own in verified.groupby("kind", sort=False):
        what = labels.counted(own.when.nunique(), str(kind).lower().removesuffix("s"))
        parts.append(
            f"Of {labels.counted(len(own), 'filed forecast')} of {what}, the rain fell inside the "
            f"90% range in {own.inside90.mean():.0%}."
        )
    few = verified.month.nunique() < 36
    return " ".join(parts) + " So few say little: the backtest is the better guide." * few
