"""Rolling-origin hindcasts: refitted each January on the past alone, and advanced monthly."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.periods import Period
from ktarma.outlook.climatology import Climatology, chance_of_at_most
from ktarma.outlook.forecaster import Forecaster, Forecasts, blocks
from ktarma.outlook.issue import by_place
from ktarma.outlook.options import Options
from ktarma.verify import calibration
from ktarma.verify.scores import score
from ktarma.verify.skill import FEWEST_YEARS, beside_all, skill_of, yearly_sums
from ktarma.zones.record import Record

Scores = dict[str, Array]  # by (place, origin's month, lead)
Quantiles = Callable[[Array, Array], Array]  # from origins and leads to (place, case, level)
LEAST_TRAINING_YEARS = 5
DIMS = ("place", "year", "origin", "lead")


def backtest_years(record: Record, count: int | None, name: str = "years") -> range:
    """The last `count` calendar years. None leaves 15 to train on, or 10 of a short record."""
    whole = record.last // 12 - (record.first + 11) // 12 + 1
    if count is None:
        count = max(min(whole - 15, 30), min(whole - 10, FEWEST_YEARS))
        count *= count >= 3
    elif count and whole - count < LEAST_TRAINING_YEARS:
        raise InputError(
            f"`{name}` is {count}, but the rainfall has {whole} years and the first "
            f"{LEAST_TRAINING_YEARS} are needed for training."
        )
    return range(record.last // 12 - count + 1, record.last // 12 + 1)


class Judge:
    """Scores any forecaster's hindcasts of one year and span, against the training window."""

    def __init__(self, record: Record, year: int, span: Period, options: Options) -> None:
        self._span, self._dry_mm = span, options.dry_mm
        self._training = record.window(12 * year - 1, options.train_years)
        self._climatology = Climatology.of(self._training, span.length)
        self._origins, self._leads = span.cases(record.origins_in(year))
        self._months = self._origins + self._leads
        self._observed = record.totals(self._months, span.length).T
        self._terciles = self._climatology.terciles(self._months)

    def scores(self, quantiles: Quantiles, *, by_target: bool = False) -> Scores:
        """`by_target` saves time for a model that says the same from every origin."""
        cases = back = np.arange(len(self._months))
        if by_target:
            targets = self._months * 16 + np.minimum(self._leads, 1)
            _, cases, back = np.unique(targets, return_index=True, return_inverse=True)
        forecast = quantiles(self._origins[cases], self._leads[cases])
        terciles = type(self._terciles)(*(each[:, cases] for each in self._terciles))
        p_dry = chance_of_at_most(forecast, self._dry_mm, self._training)
        scored = score(forecast, self._observed[:, cases], terciles, p_dry, self._dry_mm)
        flat = np.stack(list(scored.values()))
        laid = np.full((*flat.shape[:2], 12, len(self._span.leads)), np.nan, np.float32)
        laid[:, :, (self._origins + 1) % 12, self._leads - self._span.leads[0]] = flat[:, :, back]
        return dict(zip(scored, laid, strict=True))

    def climatology(self) -> Scores:
        table = self._climatology.quantiles
        return self.scores(lambda origins, leads: table[:, (origins + leads) % 12], by_target=True)


def labelled(
    years: Mapping[int, Scores], places: Array, span: Period, converged: Array, on_boundary: Array
) -> xr.Dataset:
    """The fits' states are by (year, place). `origin` counts the months since the last fit."""
    names = next(iter(years.values()))
    scores = {name: (DIMS, np.stack([each[name] for each in years.values()], 1)) for name in names}
    states = {"converged": (DIMS[:2], converged.T), "on_boundary": (DIMS[:2], on_boundary.T)}
    axes = {"place": places, "year": list(years), "origin": np.arange(12), "lead": span.leads}
    return xr.Dataset(scores | states, axes)


class Hindcasts(NamedTuple):
    """The scored hindcasts of some places: by span, and then by model."""

    cases: dict[Period, dict[str, xr.Dataset]]
    problems: Array  # (year, place): why a place had no law, or ""


class Measured(NamedTuple):
    """The outlook's skill in one span: by place and lead, and as yearly sums over the places."""

    skill: xr.Dataset
    sums: xr.Dataset

    @classmethod
    def joined(cls, parts: Sequence["Measured"]) -> "Measured":
        sums = xr.concat([each.sums for each in parts], "part").sum("part")
        return cls(by_place([each.skill for each in parts]), sums)

    def with_all(self) -> xr.Dataset:
        """With a last place that pools the others."""
        return beside_all(self.skill, skill_of(self.sums)[list(self.skill)])


class Backtest:
    """The outlook and its two references, over some years of a region with these anchors."""

    def __init__(
        self,
        anchors: Record,
        years: Sequence[int],
        options: Options,
        foresight: Mapping[str, int] | None = None,
    ) -> None:
        self._options = options
        self._forecasters = {
            year: Forecaster(anchors, 12 * year - 1, origins, options.train_years, foresight)
            for year in years
            for origins in [anchors.origins_in(year)]
        }

    def forecasts(self, block: Record) -> Iterator[tuple[int, Forecasts]]:
        start = None
        for year, forecaster in self._forecasters.items():
            made = forecaster.forecast(block, start)
            start = made.seasonal.parameters
            yield year, made

    def hindcasts(self, block: Record, spans: Sequence[Period]) -> Hindcasts:
        scores: dict[Period, dict[str, dict[int, Scores]]] = {
            span: {"outlook": {}, "seasonal": {}, "climatology": {}} for span in spans
        }
        problems = []
        for year, made in self.forecasts(block):
            problems.append(made.seasonal.problems)
            for span, models in scores.items():
                judge = Judge(block, year, span, self._options)
                models["outlook"][year] = judge.scores(_of_span(made, span))
                usual = _of_span(made.seasonal_only(), span)
                models["seasonal"][year] = judge.scores(usual, by_target=True)
                models["climatology"][year] = judge.climatology()
        fitted, places = np.array(problems) == "", block.places.name
        cases = {
            span: {
                name: labelled(
                    years, places, span, fitted | (name == "climatology"), fitted & False
                )
                for name, years in models.items()
            }
            for span, models in scores.items()
        }
        return Hindcasts(cases, np.array(problems))

    def measure(self, record: Record, spans: Sequence[Period]) -> dict[Period, Measured]:
        """One block at a time, so that the hindcasts of many places are never held at once."""
        parts: dict[Period, list[Measured]] = {span: [] for span in spans}
        for block in blocks(record):
            for span, models in self.hindcasts(block, spans).cases.items():
                sums = yearly_sums(models["outlook"], models)
                bins = calibration.binned(models["outlook"], calibration.ROC_STEPS)
                skill = skill_of(sums).assign(calibration.roc_areas(bins))
                parts[span].append(Measured(skill, sums.sum("place")))
        return {span: Measured.joined(each) for span, each in parts.items()}


def _of_span(made: Forecasts, span: Period) -> Quantiles:
    return lambda origins, leads: made.quantiles(origins, leads, span.length)
