"""report.html: one page that needs no other file and no network."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import yaml
from plotly.offline import get_plotlyjs

from ktarma.core.files import PathLike, read_json, write_text
from ktarma.report import (
    drivers,
    geography,
    labels,
    paper_tables,
    sentences,
    summaries,
    towns,
    views,
)
from ktarma.report.cautions import cautions
from ktarma.report.downloads import downloads
from ktarma.report.explorer import explorer_data, nouns
from ktarma.report.layout import Layout
from ktarma.report.periods import main_periods, open_outlooks
from ktarma.report.study import Study
from ktarma.report.tables import MOST_ROWS, as_text, column
from ktarma.report.triggers import RULE_COLUMNS, trigger_cases

_TEMPLATE = "web/page.html"
_STYLES = ["web/page.css", "web/explorer.css"]
_SCRIPTS = [
    *(
        "web/text.js",
        "web/data.js",
        "web/views.js",
        "web/shapes.js",
        "web/viewport.js",
        "web/map.js",
        "web/list.js",
    ),
    *(
        "web/fan.js",
        "web/place.js",
        "web/search.js",
        "web/headline.js",
        "web/address.js",
        "web/triggers.js",
        "web/explorer.js",
    ),
]
_SOMETIMES = ["models", "trigger_years", "triggers", "trigger_choices"]  # linked if they have rows
_MOST_TABLES = 100  # zones; the explorer has them all


class _Script(NamedTuple):
    text: str

    @property
    def sha256(self) -> str:
        """For the page's policy, which runs no other script."""
        return base64.b64encode(hashlib.sha256(self.text.encode()).digest()).decode()


def _joined(names: list[str]) -> str:
    return "".join((Path(__file__).parent / name).read_text(encoding="utf-8") for name in names)


def _template() -> jinja2.Template:
    path = Path(__file__).parent / _TEMPLATE
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(path.parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(as_text=as_text, column=column, labels=labels)
    environment.filters.update(column=column)
    return environment.get_template(path.name)


def write_page(
    *,
    tables: list[PathLike],
    outlook: PathLike,
    cells: Sequence[PathLike] = (),
    panels: list[PathLike],
    beside: Sequence[PathLike] = (),
    provenance: PathLike,
    page: PathLike,
) -> None:
    """Each section is shown if its tables are among `tables`. What is `beside` it is linked."""
    study, origin, outlooks = Study(tables), read_json(provenance), open_outlooks(outlook, cells)
    settings, layout = origin["settings"], Layout(study["zones"])
    names = nouns(outlooks, layout, study["zones"].cell)
    whereabouts = towns.whereabouts(layout)
    first = outlooks.finest.isel(period=0)
    few_places = outlooks.cells is not None and first.sizes["place"] <= MOST_ROWS
    is_papers_study = settings["region"] == "nwh" and not study.synthetic
    figures = {name: each for path in panels for name, each in read_json(path).items()}
    empty = [x for x in _SOMETIMES if not study.has_rows(x)] + ["ocean"] * ("ocean" not in figures)
    linked = [path for path in tables if Path(path).stem not in empty]
    text = _template().render(
        style=_joined(_STYLES),
        scripts=[_Script(get_plotlyjs()), _Script(f'"use strict";\n{_joined(_SCRIPTS)}')],
        data=explorer_data(
            outlooks, layout, names, whereabouts, settings, trigger_cases(study, outlooks.zones)
        ),
        study=study,
        outlooks=outlooks,
        first=first,
        noun=names[0],
        zone_noun=names[-1],
        main=main_periods(outlooks.zones),
        drivers=drivers,
        rule_columns=RULE_COLUMNS.split(),
        has_map=layout.exists,
        warnings=cautions(study, outlooks, origin, names[0]),
        settings=settings,
        settings_text=yaml.safe_dump(
            settings, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        origin=origin,
        figures=figures,
        places=summaries.forecasts(first, whereabouts) if few_places else None,
        zone_summary=summaries.of_zones(study),
        record=summaries.checked(study),
        paper=paper_tables,
        is_papers_study=is_papers_study,
        files=downloads([*linked, outlook, *cells, provenance, *beside], page),
        summaries=summaries,
        most_tables=_MOST_TABLES,
        credit=f"{geography.CREDIT} {towns.CREDIT}",
        say=sentences,
        views=views,
    )
    write_text(page, text)
