"""The backtest: skill by time of year and lead, reliability, PIT and ROC."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ktarma.core.files import PathLike
from ktarma.core.months import NAMES
from ktarma.report import labels, views
from ktarma.report.advice import NOT_SHOWN, SHOWN, advice
from ktarma.report.canvas import (
    GUIDE,
    MODEL_STYLES,
    MOST_ZONES,
    Panel,
    bar_below,
    legend_below,
    notice,
    save_figures,
    zone_colour,
    zone_legend,
    zone_style,
)
from ktarma.report.colours import COLOURS
from ktarma.report.study import MODEL_NAMES, Study

_SKILL = "Gain on climatology (CRPS skill)"
_EVENTS: dict[str, dict[str, Any]] = {
    "below": {"label": "Below normal", "color": "#8c510a", "marker": "v"},
    "above": {"label": "Above normal", "color": "#1f80b8", "marker": "^"},
    "dry": {"label": "Dry", "color": "#333333", "marker": "o"},
}
_FEWEST_CASES = 10  # in a point of the reliability curve


def _nearest(study: Study) -> dict[str, Any]:
    """The outlook at its shortest lead. Models' seasonal forecasts may have only one."""
    leads = study["skill"].lead
    return {"model": "outlook", "covariates": "issue_time", "lead": leads[leads > 0].min()}


def _by_month(rows: pd.DataFrame, across: str, axes: Axes) -> None:
    """A square for each lead and each first month or season, hatched as on the maps."""
    x, names = pd.factorize(rows[across], sort=True)
    leads = np.arange(rows.lead.min(), rows.lead.max() + 1)
    classes = views.SKILL.classes(100 * rows.crpss_seasonal.to_numpy())
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
    squares = np.column_stack([x, rows.lead])[:, None] + corners
    count = len(views.SKILL.colours)
    colours = ListedColormap(views.SKILL.colours)
    painted = PolyCollection(squares, array=classes + 0.5, cmap=colours, clim=(0, count), lw=0)
    axes.add_collection(painted)
    verdicts = (advice(*each, False).verdict for each in zip(rows.skill, rows.ranges, strict=True))
    unproven = np.array([not verdict.startswith(SHOWN) for verdict in verdicts])
    dark = np.isin(views.SKILL.colours, views.DARK)[classes]
    for ink, which in ((COLOURS["hatch"], unproven & ~dark), ("white", unproven & dark)):
        hatched = PolyCollection(squares[which], fc="none", ec=ink, hatch="////", lw=0)
        axes.add_collection(hatched)
    axes.set_xticks(range(len(names)), [NAMES[n - 1] if across == "month" else n for n in names])
    axes.set_yticks(leads, [str(n) if n > 0 else f"{1 - n} fallen" for n in leads])
    axes.tick_params(labelsize=8, length=0)
    axes.set(xlim=(-0.5, len(names) - 0.5), ylim=(leads[0] - 0.5, leads[-1] + 0.5))
    axes.set_ylabel("Months ahead")
    key = Patch(label=NOT_SHOWN, fc="none", ec=COLOURS["hatch"], hatch="////", lw=0.4)
    legend_below(axes, handles=[key])
    ticks = views.SKILL.ticks
    bar_below(axes, painted, views.SKILL.title).set_ticks(range(1, count), labels=ticks)


def _by_month_panels(study: Study) -> list[Panel]:
    """A lone zone has its own verdicts, which are those on the page."""
    rows = study.rows("skill_by_month", zone="all" if len(study.zones) > 1 else min(study.zones))
    rows = rows.dropna(subset="crpss_seasonal").astype({"month": int})
    kinds = {
        "Single months": (rows.period == "month", "month"),
        "Three-month totals, by their first month": (rows.period == "3month", "month"),
        "Seasons": (~rows.period.isin(["month", "3month"]), "period"),
    }
    return [
        Panel(title, partial(_by_month, rows[own], x), inches=(4.6, 4.2), margins=(0.8, 0.3, 0.2))
        for title, (own, x) in kinds.items()
        if own.any()
    ] or [notice("Skill", "No forecast could be scored.")]


def _by_lead(study: Study, mode: str, axes: Axes) -> None:
    for model, own in study.rows("skill", zone="all", covariates=mode).groupby("model", sort=False):
        axes.plot(own.lead, own.crpss, label=MODEL_NAMES[model], **MODEL_STYLES[model])
        if model == "outlook":
            colour = MODEL_STYLES[model]["color"]
            axes.fill_between(
                own.lead, own.crpss_low, own.crpss_high, color=colour, alpha=0.2, linewidth=0
            )
    axes.set(xlabel="Months ahead", ylabel=_SKILL, xticks=study["skill"].lead.unique())
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:zg}%".replace("-", "−"))
    legend_below(axes)


def _by_season(study: Study, axes: Axes) -> None:
    seasons = list(study["skill_by_season"].season.unique())
    styles: dict[Any, dict[str, Any]] = {"all": {"color": MODEL_STYLES["outlook"]["color"]}}
    if len(study.zones) <= MOST_ZONES:
        styles = {zone: zone_style(study.zones, zone) for zone in study.zones}
    for at, (zone, style) in enumerate(styles.items()):
        own = study.rows("skill_by_season", zone=zone, **_nearest(study))
        x = own.season.map(seasons.index).astype(float) + 0.7 * ((at + 0.5) / len(styles) - 0.5)
        axes.vlines(x, own.crpss_low, own.crpss_high, color=style["color"], linewidth=1)
        axes.plot(x, own.crpss, "o", **style)
    axes.axhline(0, **GUIDE)
    axes.set_xticks(range(len(seasons)), seasons)
    axes.set(xlabel="Season of the forecast month", ylabel=_SKILL)
    zone_legend(study.zones, axes)


def _unit_square(axes: Axes, x: str, y: str) -> None:
    axes.plot([0, 1], [0, 1], **GUIDE)
    axes.set(xlabel=x, ylabel=y, xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    legend_below(axes)


def _reliability(study: Study, axes: Axes) -> None:
    for event, style in _EVENTS.items():
        own = study.rows("reliability", event=event, **_nearest(study))
        own = own[own.n >= _FEWEST_CASES]
        axes.plot(own.forecast, own.observed, **style)
    _unit_square(axes, "Forecast chance", "Observed frequency")


def _roc(study: Study, axes: Axes) -> None:
    for event in ("below", "above"):
        own = study.rows("roc", event=event, **_nearest(study))
        axes.plot([*own.false_alarm_rate, 0], [*own.hit_rate, 0], **_EVENTS[event])
    _unit_square(axes, "False alarm rate", "Hit rate")


def _groups(rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """The rows of each quarter of the year, or of each kind of total, and their style."""
    for at, ((period, season), own) in enumerate(rows.groupby(["period", "season"], sort=False), 1):
        name = "Three months" if period == "3month" else period if season == "all" else season
        yield own, {"label": labels.season(name), "color": zone_colour(at)}


def _reliability_by_season(rows: pd.DataFrame, axes: Axes) -> None:
    """Below and above normal are pooled, since a season alone has few cases."""
    for own, style in _groups(rows[rows.event != "dry"]):
        tenths = (10 * own.forecast).astype(int).clip(upper=9)
        sums = (
            own[["forecast", "observed"]].mul(own.n, axis=0).assign(n=own.n).groupby(tenths).sum()
        )
        sums = sums[sums.n >= _FEWEST_CASES]
        axes.plot(sums.forecast / sums.n, sums.observed / sums.n, "o-", **style)
    _unit_square(axes, "Forecast chance", "Observed frequency")


def _roc_by_season(rows: pd.DataFrame, axes: Axes) -> None:
    for own, style in _groups(rows):
        axes.plot([*own.false_alarm_rate, 0], [*own.hit_rate, 0], **style)
    _unit_square(axes, "False alarm rate", "Hit rate")


def _by_season_panels(study: Study) -> Iterator[Panel]:
    """At the nearest lead at which nothing of the period has fallen."""
    tables = [study[f"{name}_by_season"] for name in ("reliability", "roc")]
    nearest = [x[x.lead == x.lead[x.lead > 0].min()] for x in tables]
    for title, wanted in (
        ("Months", "period == 'month' and season != 'all'"),
        ("Totals", "period != 'month' and season == 'all'"),
    ):
        reliability, roc = (each.query(wanted) for each in nearest)
        if len(reliability):
            yield Panel(f"{title}: reliability", partial(_reliability_by_season, reliability))
            for event in ("below", "above"):
                draw = partial(_roc_by_season, roc[roc.event == event])
                yield Panel(f"{title}: ROC of {event} normal", draw)


def _pit(study: Study, axes: Axes) -> None:
    shares = study.rows("pit", zone="all", **_nearest(study)).filter(like="tenth").iloc[0]
    axes.bar(np.arange(0.05, 1, 0.1), 100 * shares, 0.09, color=MODEL_STYLES["outlook"]["color"])
    axes.axhline(10, **GUIDE)
    axes.set(xlabel="Forecast chance of less than the observed rain", ylabel="Share of cases (%)")


def _figures(study: Study) -> dict[str, list[Panel]]:
    by_lead = [Panel("With what is known at issue time", partial(_by_lead, study, "issue_time"))]
    errors = study["skill"].pivot_table("crps", "model", "covariates")
    if "observed" in errors and not np.allclose(
        *errors[["observed", "issue_time"]].dropna().T.values
    ):
        title = "With observed covariates: not a forecast"
        by_lead.append(Panel(title, partial(_by_lead, study, "observed")))
    return {
        "skill_by_month": _by_month_panels(study),
        "reliability_by_season": list(_by_season_panels(study))
        or [notice("Reliability", "No forecast could be scored.")],
        "skill_by_lead": by_lead,
        "skill_by_season": [
            Panel(
                f"The outlook {labels.lead(_nearest(study)['lead'])} ahead",
                partial(_by_season, study),
            )
        ],
        "reliability": [
            Panel(title, partial(draw, study))
            for title, draw in (("Reliability", _reliability), ("PIT", _pit), ("ROC", _roc))
        ],
    }


def draw_skill(*, tables: list[PathLike], files: list[PathLike], page: PathLike) -> None:
    study = Study(tables)
    if study.has_rows("skill"):
        figures = _figures(study)
    else:
        unknown = [notice("Skill", "The record is too short for a backtest.")]
        figures = {Path(path).stem: unknown for path in files}
    save_figures(figures, files, page, study.synthetic)
