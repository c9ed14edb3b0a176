"""Monthly seasonal forecasts in GRIB, as the CDS and MARS serve them."""

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.field import listing
from ktarma.data.files.kinds import DataFile
from ktarma.data.forecasts.fields import (
    MEANS,
    Fields,
    Wanted,
    choose_variable,
    kind_of,
    not_monthly,
    with_start_days,
)
from ktarma.data.formats import grib


def read_grib(file: DataFile, wanted: Wanted) -> Fields:
    label = file.label
    held = grib.scan(
        file, lambda x: [x.find(key, str) for key in ("cfVarName", "name", "dataType")]
    )
    titles = {name: title for name, title, _ in held.values()}
    name = choose_variable(titles, wanted.variable, label)
    types = {each for variable, _, each in held.values() if variable == name}
    if (mean := next((each for each in MEANS if each in types), None)) is None:
        raise not_monthly(label, f"its GRIB type is {listing(types)}, not a monthly mean forecast")
    offsets = [at for at, (variable, _, each) in held.items() if (variable, each) == (name, mean)]
    with grib.opened(file, offsets[0]) as message:
        units = message.find("units", str) or ""
        kind = kind_of(name, titles[name], units, wanted)
        cut = wanted.domain.of_grid(*message.axes(), kind == "rain", label)

    rows, values, models, grids = [], [], set(), set()
    for offset in offsets:
        with grib.opened(file, offset) as message:
            grids.add(message.get("md5GridSection"))
            system = f"system {message.find('system', str)}"
            models.add(f"{message.get('centre')} {system}")
            if len(grids) > 1 or len(models) > 1:
                raise InputError(
                    f"{label} mixes grids or forecast systems ({listing(sorted(models))}); "
                    "give each its own file and entry in `forecasts`."
                )
            member = message.find("number", str) or "" if mean == "fcmean" else ""
            rows.append((*_timing(message, label), member))
            values.append(cut(message.values().reshape(1, -1), wanted.found))
    start, target, month, day, number = map(np.array, zip(*rows, strict=True))
    if (day > 1).any():
        wanted.found.add("members start after the 1st", "counted in the next month's run")
    wanted.found.state("format", "GRIB")
    wanted.found.state("variable", name)
    timing = start, target, with_start_days(number, month, day)
    described = f"{name} {titles[name]}"
    return Fields(
        label, cut, *timing, np.vstack(values), described, kind, units, models.pop(), system
    )


def _timing(message: grib.Message, label: str) -> tuple[int, int, int, int]:
    """The nominal start, the month forecast, and the month and day on which the member began."""
    # Not `validityDate`, which is the end of the period and so in the next month.
    verifying, begun = message.find("verifyingMonth", int), message.get("dataDate", int)
    if not verifying:
        raise InputError(
            f"{label} does not say which month it forecasts (no verifyingMonth); use the monthly "
            "statistics of a seasonal forecast."
        )
    start, start_day = _month_and_day(message.find("indexingDate", int) or begun)
    return start + (start_day > 1), _month_and_day(100 * verifying + 1)[0], *_month_and_day(begun)


def _month_and_day(date: int) -> tuple[int, int]:
    return month_of(date // 10_000, date // 100 % 100), date % 100
