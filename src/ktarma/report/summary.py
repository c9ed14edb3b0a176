"""An outlook in a few plain lines, for the terminal."""

from pathlib import Path

from ktarma.report import drivers, sentences
from ktarma.report.periods import MONTHS, SEASONS, chosen_period, open_outlooks
from ktarma.report.study import Study

_NEXT_MONTHS = 3


def summary(results: Path) -> list[str]:
    """Of a finished study in which every place has an outlook."""
    outlooks = open_outlooks(results / "outlook.nc", [results / "outlook_cells.nc"])
    kinds, lines = outlooks.zones.kind.to_numpy(), []
    for at in [*(kinds == MONTHS).nonzero()[0][:_NEXT_MONTHS], *(kinds == SEASONS).nonzero()[0]]:
        period, zones = outlooks.finest.isel(period=at), outlooks.zones.isel(period=at)
        line = f"{period.label.item()}: {sentences.message(period, zones, 'place')}"
        if period.sizes["place"] == 1 and not period.missing:
            low, middle, high = period.rain.sel(quantile=[0.05, 0.5, 0.95]).to_numpy().ravel()
            line += f" About {middle:.0f} mm, with a 90% chance of {low:.0f} to {high:.0f} mm."
        lines.append(line)
    main = outlooks.zones.isel(period=chosen_period(outlooks.zones, None, ""))
    study = Study(
        [path for name in ("drivers.csv", "ocean.nc") if (path := results / name).exists()]
    )
    if reason := drivers.why(study, main, "place" if outlooks.cells is None else "zone"):
        lines.append(f"What drives {main.label.item()}: {reason}")
    return [*lines, sentences.trust(outlooks, "place")]
