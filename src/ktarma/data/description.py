"""How a file was understood, in words for its owner to check."""

import numpy as np

from ktarma.core.months import format_month, format_months
from ktarma.data.field import Field, Note, listing
from ktarma.data.places import geometry
from ktarma.data.quality import calendar_means
from ktarma.data.seasons import rainy_season

_MOST_RUNS = 6


def describe(field: Field) -> list[tuple[str, str]]:
    """Labels and texts. Facts that the field does not carry are left out."""
    facts = field.facts
    unit = facts.get("unit", "")
    if source := facts.get("unit known from"):
        unit = f"{unit} (known from: {source})"
    rows = [
        ("Format", facts.get("format", "")),
        ("Variable", facts.get("variable", "")),
        ("Places", _places(field)),
        ("Season", _season(field)),
        ("Period", _period(field)),
        ("Step", facts.get("step", "")),
        ("Unit", unit),
        ("Gaps", _gaps(field)),
        ("Ignored", facts.get("ignored", "nothing" if facts else "")),
        (f"Mean {'seasonal' if field.season else 'annual'} total", _mean_total(field)),
        *(("Note", describe_note(note)) for note in field.notes),
    ]
    return [(label, text) for label, text in rows if text]


def _places(field: Field) -> str:
    cells = field.cells
    if not len(cells):
        return "none"
    text = f"{len(cells):,}: {listing(cells.name, most=5)}"
    located = cells[~np.isnan(cells.lat + cells.lon)]
    if not len(located):
        return f"{text}; no coordinates"
    if len(cells) == 1:
        return f"{text}; latitude {cells.lat[0]:g}, longitude {cells.lon[0]:g}"
    return f"{text}; {geometry.describe(geometry.bounds_of(located.lat, located.lon))}"


def _season(field: Field) -> str:
    if field.season:
        return f"{field.season.name}, one total a year"
    season = rainy_season(field)
    return f"only the months {season.name} have values" if season else ""


def _period(field: Field) -> str:
    if not len(months := field.months):
        return "no months"
    if field.season:
        last, count = format_month(months[-1] + field.season.length - 1), len(months[field.steps])
        return f"{format_month(months[0])} to {last} ({count:,} seasons)"
    text = f"{format_month(months[0])} to {format_month(months[-1])} ({len(months):,} months)"
    return text + (f"; provisional: {_runs(sorted(field.provisional))}" * bool(field.provisional))


def _runs(months: np.ndarray | list[int]) -> str:
    return listing(format_months(months).split(", "), most=_MOST_RUNS)


def _gaps(field: Field) -> str:
    rows, season = np.arange(len(field.values))[field.steps], rainy_season(field)
    if season:
        rows = rows[(field.months - (season.first or 0)) % 12 < season.length]
    missing, months = np.isnan(field.values[rows]), field.months[rows]
    if not missing.any():
        return "none"
    text = f"{missing.sum():,} of {missing.size:,} values ({missing.mean():.1%})"
    everywhere = missing.all(axis=1)
    if everywhere.any():
        text += f"; {'at every place ' * (len(field.cells) > 1)}in {_runs(months[everywhere])}"
    if (counts := missing[~everywhere].sum(axis=0)).any():
        worst = field.cells.name[counts.argmax()]
        text += (
            f"; {'others ' * bool(everywhere.any())}at {np.count_nonzero(counts):,} of the places, "
            f"most at {worst} ({counts.max():,})"
        )
    return text


def _mean_total(field: Field) -> str:
    """The sum of the calendar months' means, so that gaps in one season do not bias it."""
    normals = calendar_means(field.values, field.first)
    totals = normals[field.season.first] if field.season else normals.sum(axis=0)
    if np.isnan(totals).all():
        if np.isnan(normals).all():
            return "unknown, since no month has a value"
        mean = _mm(float(np.nanmean(field.values)))
        return f"unknown, since some calendar months have no value; the mean month has {mean}"
    text = _mm(float(np.nanmean(totals)))
    if len(totals) == 1:
        return text
    low, high = np.nanargmin(totals), np.nanargmax(totals)
    names = field.cells.name
    return (
        f"{text}, from {_mm(totals[low])} at {names[low]} to {_mm(totals[high])} at {names[high]}"
    )


def _mm(depth: float) -> str:
    return f"{depth:,.0f} mm" if depth >= 100 else f"{depth:.3g} mm"


def describe_note(note: Note) -> str:
    where = [
        listing(text.split(separator), most=_MOST_RUNS)
        for text, separator in ((note.months, ", "), (note.place, "; "))
        if text != "all"
    ]
    return f"{note.finding}: {note.action}" + f" ({'; '.join(where)})" * bool(where)
