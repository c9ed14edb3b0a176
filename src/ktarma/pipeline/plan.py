"""How a study's data are cut into pieces, so that an update redoes only what it touches.

IMD, CHIRPS and ERA5 come by the year. Any other source is one training piece and one later piece.
No piece holds months from both sides of `period.train_end`; without it, all are training pieces.
"""

import hashlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.catalog import list_files
from ktarma.data.download import cds_key, era5_files
from ktarma.data.download.options import Options
from ktarma.data.download.receipts import BY_YEAR
from ktarma.data.download.store import Store
from ktarma.data.places.geometry import bounds_of
from ktarma.data.region_setting import load_region
from ktarma.pipeline.config.period import StudyMonths
from ktarma.pipeline.config.sources import free_name
from ktarma.pipeline.pieces import RAIN, load_fields

FIRST_DOWNLOADED = month_of(1981, 1)  # where no `period.start` is given
_IMD_AREA = (38.5, 66.5, 6.5, 100.0)


class Piece(NamedTuple):
    group: str  # RAIN, or covariates that are read together
    part: str
    training: bool
    path: str | None  # what to read, unless it is downloaded or generated
    receipt: str | None  # the name of its download
    request: dict[str, Any]  # all that decides its content, apart from the files

    @property
    def needs_cells(self) -> bool:
        return self.group != RAIN and self.request["source"] != "noaa"


class Model(NamedTuple):
    """A climate model of `forecasts`, or the ocean."""

    path: str | None
    receipt: str | None
    request: dict[str, Any]
    files: tuple[str, ...] = ()  # those of `path` that are this model's; none stands for all


class _Span(NamedTuple):
    part: str
    first: int | None  # None: as far as the data go
    last: int | None
    training: bool


def _group(covariate: dict[str, Any]) -> str:
    parts = [covariate["source"], covariate.get("index", "").replace("+", "")]
    if path := covariate.get("path"):
        parts.append(hashlib.sha256(path.encode()).hexdigest()[:8])
    return "-".join(filter(None, parts))


def _hints(source: dict[str, Any]) -> dict[str, Any]:
    """Only those that are given, so that a request stays as earlier versions stored it."""
    return {key: source[key] for key in ("start", "season", "columns") if source.get(key)}


class Plan:
    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings, self.period = settings, StudyMonths.of(settings)
        self.wanted = [
            {"name": each["name"], "lag": each["lag"]} for each in settings["covariates"]
        ]
        self.orders: dict[str, dict[str, Any]] = {}  # by receipt: the arguments of its download
        rainfall = settings["rainfall"]
        request = {key: rainfall[key] for key in ("source", "variable", "units")} | _hints(rainfall)
        pieces = list(
            self._cut(RAIN, rainfall["path"], request | {"region": settings["region"]}, [0])
        )
        groups: dict[str, list[dict[str, Any]]] = {}
        for covariate in settings["covariates"]:
            groups.setdefault(_group(covariate), []).append(covariate)
        for group, members in groups.items():
            variables = {
                each["name"]: {"name": each["name"]}
                | {key: each.get(key) for key in ("variable", "level", "index")}
                | _hints(each)
                for each in members
            }
            request = {"source": members[0]["source"], "variables": list(variables.values())}
            lags = [each["lag"] for each in members]
            pieces += self._cut(group, members[0].get("path"), request, lags)
        self.pieces = {(piece.group, piece.part): piece for piece in pieces}
        self.models: list[Model] = []
        for forecast in settings["forecasts"]:
            self.models += self._apart(self._model(forecast))
        self.ocean = self._ocean(settings["sst"]) if settings["sst"] else None

    def _ocean(self, sst: str) -> Model:
        if sst not in ("ersst", "auto"):
            source, path = ("example", None) if sst == "example" else ("file", sst)
            return Model(path, None, {"source": source, "downloaded": False})
        order = {"source": "ersst", "options": self.settings["downloads"]}
        order |= {"last_month": self.period.end, "optional": sst == "auto"}
        return Model(None, self._place("ersst", order), {"source": "ersst", "downloaded": True})

    def _model(self, forecast: dict[str, Any]) -> Model:
        source, path, receipt = forecast["source"], forecast.get("path"), None
        if path is None and source != "example":
            start, _, end = self.period
            which = {key: forecast[key] for key in ("model", "system") if key in forecast}
            order = which | {
                "source": source,
                "options": self.settings["downloads"],
                "area": self._area(source) if self._bounds else None,  # see `with_area`
                "first_month": FIRST_DOWNLOADED if start is None else start,
                "last_month": None if end is None else end + 1,
            }
            receipt = self._place("_".join(map(str, [source, *which.values()])), order)
        request = {key: forecast.get(key) for key in ("source", "name", "variable", "units", "lag")}
        return Model(path, receipt, request | {"downloaded": receipt is not None})

    def _apart(self, entry: Model) -> Iterator[Model]:
        """An entry's path may take in several models, and the study's own rain."""
        if entry.path is None or len(every := list_files(entry.path)) == 1:
            yield entry
            return
        from ktarma.data.forecasts.models import files_by_model

        rain = self.settings["rainfall"]["path"]
        observed = {path.resolve() for path in list_files(rain)} if rain else set()
        paths = [path for path in every if path.resolve() not in observed] or every
        skipped = {"skipped": [str(x) for x in every if x not in paths]} if paths != every else {}
        others = [each["name"] for each in self.settings["forecasts"]]
        others.remove(entry.request["name"])
        for name, files in files_by_model(paths, entry.request["variable"]):
            taken = {*others, *(model.request["name"] for model in self.models)}
            request = entry.request | {"name": free_name(name or entry.request["name"], taken)}
            yield entry._replace(request=request | skipped, files=tuple(map(str, files)))
            skipped = {}

    def needs_cells(self, receipt: str) -> bool:
        """Whether only the rain's places can tell the area to fetch."""
        return self.orders[receipt].get("area", ()) is None

    def with_area(self, receipt: str, training_rain: str = "") -> dict[str, Any]:
        order = self.orders[receipt]
        if not self.needs_cells(receipt):
            return order
        cells = load_fields(training_rain)[RAIN].cells
        cells = cells[~np.isnan(cells.lat + cells.lon)]
        if not len(cells):
            raise InputError(
                f"The rain's places have no coordinates, so {order['source'].upper()} cannot be "
                "fetched for them; give them lat and lon."
            )
        return order | {"area": tuple(map(float, bounds_of(cells.lat, cells.lon)))}

    def _cut(
        self, group: str, path: str | None, request: dict[str, Any], lags: list[int]
    ) -> Iterator[Piece]:
        (start, train_end, end), source = self.period, request["source"]
        downloaded = path is None and source != "example"
        first = None if start is None else start - max(lags)
        if first is None and downloaded and source in BY_YEAR:
            first = FIRST_DOWNLOADED
            if (train_end or self.period.last_possible) - min(lags) < first:
                raise InputError("`period.start` is needed, since downloads begin in 1981 without.")
        spans = [_Span("train", first, end, True)]
        if train_end is not None:
            split = train_end - min(lags)
            spans = [_Span("train", first, split, True), _Span("later", split + 1, end, False)]
            if split == end:
                spans.pop()
        if source in BY_YEAR and first is not None:
            spans = [year for span in spans for year in self._by_year(span)]
        for span in spans:
            receipt = self._order(request, span, first) if downloaded else None
            months = {"downloaded": downloaded, "first": span.first, "last": span.last}
            if source == "file" and group == RAIN and not span.training:
                months["later"] = True
            yield Piece(group, span.part, span.training, path, receipt, request | months)

    def _by_year(self, span: _Span) -> Iterator[_Span]:
        assert span.first is not None
        last = span.last or month_of(self.period.last_possible // 12, 12)
        for year in range(span.first // 12, last // 12 + 1):
            months = max(span.first, month_of(year, 1)), min(last, month_of(year, 12))
            yield _Span(f"{year}-{span.part}", *months, span.training)

    def _order(self, request: dict[str, Any], span: _Span, first: int | None) -> str:
        source = request["source"]
        order = {"source": source, "options": self.settings["downloads"]}
        if source == "noaa":
            order["index"] = request["variables"][0]["index"]
        else:
            assert span.first is not None
            order |= {"year": span.first // 12, "last_month": self.period.last_possible}
        if source in ("era5", "chirps"):
            order |= {"area": self._area(source), "first_month": first}
        if source == "era5":
            fields = ((each["variable"], each["level"]) for each in request["variables"])
            order["fields"] = list(dict.fromkeys(fields))
        return self._place(f"{source}_{order.get('index') or order['year']}", order)

    def _place(self, name: str, order: dict[str, Any]) -> str:
        """Name a receipt after what is ordered.

        Params would not do: Snakemake knows none for a receipt that an update wrote first.
        """
        wanted = repr(self._what_is_ordered(order)).encode()
        receipt = f"{name}_{hashlib.sha256(wanted).hexdigest()[:8]}"
        self.orders[receipt] = order
        return receipt

    @cached_property
    def _bounds(self) -> tuple[float, ...] | None:
        on_imd = self.settings["rainfall"]["source"] == "imd"
        return load_region(self.settings["region"]).bounds or (_IMD_AREA if on_imd else None)

    def _area(self, source: str) -> tuple[float, ...]:
        if not self._bounds:
            raise InputError(
                f"`region` must be a box, cells or an outline, to download {source.upper()} for it."
            )
        return tuple(map(float, self._bounds))

    def _what_is_ordered(self, order: dict[str, Any]) -> dict[str, Any]:
        """The part of an order whose change calls for a new receipt."""
        wanted: dict[str, Any] = {key: order[key] for key in ("fields", "area") if key in order}
        if "year" in order:
            december = month_of(order["year"], 12)
            wanted["through"] = min(december, self.period.end or december)
        if order["source"] == "chirps":
            wanted["from"] = max(order["first_month"], month_of(order["year"], 1))
        if "model" in order:
            wanted |= {"from": order["first_month"], "through": order["last_month"]}
        if order["source"] == "ersst":
            wanted = {"through": order["last_month"], "optional": order["optional"]}
            return wanted | {"folder": order["options"]["cache_folder"]}
        return wanted | {"folder": order["options"]["folder"]}

    def require_cds_key(self) -> None:
        options = Options(**self.settings["downloads"])
        if any(order["source"] == "c3s" for order in self.orders.values()) and not any(
            name.startswith("c3s/") for name in Store(options.folder).recorded()
        ):
            cds_key.require_key(options, "forecasts")
        orders = [order for order in self.orders.values() if order["source"] == "era5"]
        if not orders:
            return
        what = {key: orders[0][key] for key in ("fields", "area")}
        years = [order["year"] for order in orders]
        if not era5_files.is_stored(years, options=options, last_month=self.period.end, **what):
            cds_key.require_key(options)
