"""An outlook in a few plain lines, for the terminal."""

from ktarma.report import drivers, sentences
from ktarma.report.periods import MONTHS, SEASONS, Outlooks, chosen_period
from ktarma.report.study import Study

_NEXT_MONTHS = 3


def summary(study: Study, outlooks: Outlooks) -> list[str]:
    noun = (
        "zone"
        if outlooks.cells is None and len(study.zones) < study["zones"].cell.nunique()
        else "place"
    )
    kinds, lines = outlooks.zones.kind.to_numpy(), []
    for at in [*(kinds == MONTHS).nonzero()[0][:_NEXT_MONTHS], *(kinds == SEASONS).nonzero()[0]]:
        period, zones = outlooks.finest.isel(period=at), outlooks.zones.isel(period=at)
        line = f"{period.label.item()}: {sentences.message(period, zones, noun)}"
        if period.sizes["place"] == 1 and not period.missing:
            low, middle, high = period.rain.sel(quantile=[0.05, 0.5, 0.95]).to_numpy().ravel()
            line += f" About {middle:.0f} mm, with a 90% chance of {low:.0f} to {high:.0f} mm."
        lines.append(line)
    main = outlooks.zones.isel(period=chosen_period(outlooks.zones, None, ""))
    if reason := drivers.why(study, main, noun if outlooks.cells is None else "zone"):
        lines.append(f"What drives {main.label.item()}: {reason}")
    return [*["SYNTHETIC DATA."] * study.synthetic, *lines, sentences.trust(outlooks, noun)]
