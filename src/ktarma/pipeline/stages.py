"""The stages from raw files to the report, in an order in which they can run.

Snakemake makes a rule of each, and `ktarma outlook` calls their jobs itself. A job gets its
stage's inputs, outputs and params by name. The paper's study and the downloads are plain rules.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ktarma.core.errors import InputError
from ktarma.data.download.receipts import stale_file
from ktarma.pipeline.inputs import Inputs
from ktarma.pipeline.pieces import RAIN
from ktarma.pipeline.plan import Piece, Plan
from ktarma.pipeline.results import FIGURES, Results

Named = Mapping[str, Any]  # a value may be a function of the wildcards


@dataclass(frozen=True)
class Stage:
    name: str
    job: str  # module:function, under ktarma
    input: Named
    output: Named
    params: Named = field(default_factory=dict)
    log: str = ""  # under logs/, where that is not its name
    each: Callable[[], Sequence[Mapping[str, str]]] = lambda: [{}]  # the wildcards of its jobs
    resources: Mapping[str, int] = field(default_factory=dict)
    local: bool = False
    checkpoint: bool = False  # its one output is a number, which decides what jobs follow


class Runner(NamedTuple):
    """What only the one who runs the stages can tell."""

    count: Callable[[str], int]  # from a checkpoint's name
    raw: Callable[[Piece, list[str]], list[Any]] = lambda _, files: files
    paper_hindcasts: Callable[[Any], list[str]] = lambda _: []
    formats: Sequence[str] = ("png",)  # of the figures


class Stages:
    def __init__(self, settings: dict[str, Any], out: str, work: str, runner: Runner) -> None:
        self.settings, self.out, self.work, self._runner = settings, out, work, runner
        self.plan, self.results, self.inputs = Plan(settings), Results(settings), Inputs(work)
        self.synthetic = settings["rainfall"]["source"] == "example"
        self.training_rain, self.zones = f"{work}/training_rain.npz", f"{out}/zones.csv"
        self.series, self.places = f"{work}/series.npz", f"{work}/places.npz"
        plan = self.plan
        self._files = {key: self.inputs.files(piece) for key, piece in plan.pieces.items()}
        self._sources = [*plan.models, *filter(None, [plan.ocean])]
        self._source_files = list(map(self.inputs.run_files, self._sources))
        self._predictors = {
            "runs": [f"{work}/runs/{at}.npz" for at in range(len(plan.models))],
            "ocean": [f"{work}/ocean.npz"] * bool(plan.ocean),
        }
        models = [{key: each.request[key] for key in ("name", "lag")} for each in plan.models]
        self._choices = {"models": models, "options": self.results.options}

    def __iter__(self) -> Iterator[Stage]:
        for part in (self.reading, self.preparing, self.forecasting, self.reporting):
            yield from part()

    def tables(self, *names: str) -> list[str]:
        return [f"{self.out}/{name}.csv" for name in names]

    def figures(self, *names: str) -> list[str]:
        return [f"{self.out}/figures/{x}.{kind}" for x in names for kind in self._runner.formats]

    def piece_path(self, piece: Piece) -> str:
        return f"{self.work}/grid/{piece.group}_{piece.part}.npz"

    def pieces(self, chosen: Callable[[Piece], bool]) -> list[str]:
        return [self.piece_path(piece) for piece in self.plan.pieces.values() if chosen(piece)]

    def reading(self) -> Iterator[Stage]:
        """As far as the training rain. The covariates' pieces need its cells, and follow it."""
        plan = self.plan

        def piece(wildcards: Any) -> Piece:
            return plan.pieces[wildcards.group, wildcards.part]

        def cells(wildcards: Any) -> list[str]:
            region = self.settings["region"]
            if wildcards.group == RAIN and isinstance(region, str) and region not in ("nwh", "all"):
                return [str(Path(region).expanduser())]
            return [self.training_rain] * piece(wildcards).needs_cells

        yield Stage(
            "grid",
            "pipeline.jobs.grid:grid_piece",
            {
                "raw": lambda x: self._runner.raw(piece(x), self._files[x.group, x.part]),
                "cells": cells,
            },
            {"piece": f"{self.work}/grid/{{group}}_{{part}}.npz"},
            {"request": lambda wildcards: piece(wildcards).request},
            log="grid/{group}_{part}",
            each=lambda: [{"group": group, "part": part} for group, part in plan.pieces],
            resources={"mem_mb": 2000, "runtime": 30},
        )
        yield Stage(
            "screen_cells",
            "pipeline.jobs.grid:screen_cells",
            {"pieces": self.pieces(lambda each: each.group == RAIN and each.training)},
            {"training_rain": self.training_rain},
            {"start": plan.period.start, "paper": self.results.paper},
            resources={"mem_mb": 1000},
        )

    def preparing(self) -> Iterator[Stage]:
        plan, results, zones = self.plan, self.results, self.settings["zones"]
        rain = {"training_rain": self.training_rain}
        yield Stage(
            "runs",
            "pipeline.jobs.runs:store_runs",
            rain | {"raw": lambda wildcards: self._source_files[int(wildcards.entry)]},
            {"runs": f"{self.work}/runs/{{entry}}.npz"},
            {"request": lambda wildcards: plan.models[int(wildcards.entry)].request},
            log="runs/{entry}",
            each=lambda: [{"entry": str(at)} for at in range(len(plan.models))],
        )
        if plan.ocean:
            yield Stage(
                "ocean",
                "pipeline.jobs.ocean:store_ocean",
                {"raw": self._source_files[-1]},
                {"ocean": self._predictors["ocean"][0]},
                {"request": plan.ocean.request},
                resources={"mem_mb": 1000},
            )
        yield Stage(
            "zones",
            "pipeline.jobs.zones:make_zones",
            rain | {"outlines": [str(Path(x).expanduser()) for x in [zones["outlines"]] if x]},
            {"zones": self.zones, "elbow": f"{self.out}/elbow.csv"},
            {"zone_count": zones["count"], "candidates": zones["candidates"]}
            | {"name_field": zones["name_field"], "paper": results.paper}
            | {"seed": self.settings["seed"], "synthetic": self.synthetic},
        )
        paper = {"train_end": plan.period.train_end, "test_end": plan.period.test_end}
        paper["trace_mm"] = self.settings["model"]["trace_mm"]
        later = self.pieces(lambda each: each.group != RAIN or not each.training)
        table, quality, reading = self.tables("series", "data_quality", "reading")
        yield Stage(
            "whole_series",
            "pipeline.jobs.series:whole_series",
            rain | {"zones": self.zones, "pieces": later},
            {"series": self.series, "places": self.places}
            | {"table": table, "quality": quality, "reading": reading},
            {"wanted": plan.wanted, "paper": paper if results.paper else None}
            | {"end": plan.period.end, "from_file": self.settings["rainfall"]["source"] == "file"}
            | {"options": {name: results.options[name] for name in ("normal", "as_of")}}
            | {"synthetic": self.synthetic},
            resources={"mem_mb": 1000},
        )
        yield Stage(
            "count_chunks",
            "pipeline.jobs.zones:count_chunks",
            rain,
            {"number": f"{self.work}/chunk_count.txt"},
            {"cells": results.cells},
            local=True,
            checkpoint=True,
        )

    def forecasting(self) -> Iterator[Stage]:
        results, out = self.results, self.out
        of_zones = {"series": self.series, "zones": self.zones} | self._predictors
        chunk, marked = f"{self.work}/outlook_cells/{{chunk}}.nc", {"synthetic": self.synthetic}
        sampled = {"years": results.years, "traces": results.traces, "seed": self.settings["seed"]}
        if results.backtest_tables:
            yield Stage(
                "verify",
                "pipeline.jobs.verify:verify",
                of_zones | {"chunks": self._runner.paper_hindcasts},
                {"tables": self.tables(*results.backtest_tables)}
                | {"raw": [f"{out}/{name}.nc" for name in results.hindcast_files]},
                self._choices | marked | {"years": results.years},
                resources={"mem_mb": 2000},
            )
        yield Stage(
            "outlook_chunk",
            "pipeline.jobs.cell_outlook:forecast_chunk",
            {"places": self.places} | self._predictors,
            {"result": chunk},
            self._choices | sampled,
            log="outlook_chunk/{chunk}",
            each=lambda: [{"chunk": str(at)} for at in range(self._runner.count("count_chunks"))],
            resources={"mem_mb": 1000},
        )
        skill, scenario = self.tables(*results.skill_by_month), self.settings["outlook"]["scenario"]
        yield Stage(
            "outlook",
            "pipeline.jobs.outlook:issue_zones",
            of_zones
            | {"skill": lambda wildcards: skill * (wildcards.kind == "outlook")}
            | {"scenario": lambda wildcards: [scenario] * (wildcards.kind == "scenario")},
            {"tables": self.tables(*results.tables("{kind}")), "netcdf": f"{out}/{{kind}}.nc"},
            self._choices | marked,
            log="{kind}",
            each=lambda: [{"kind": kind} for kind in results.kinds],
        )
        yield Stage(
            "products",
            "pipeline.jobs.products:of_zones",
            of_zones | {"skill": skill},
            {"files": [f"{out}/{name}" for name in results.products]},
            self._choices | marked | sampled,
            resources={"mem_mb": 1000},
        )
        chunks = {"results": lambda _: [chunk.format(chunk=at) for at in range(self._chunks())]}
        yield Stage(
            "cell_products",
            "pipeline.jobs.products:of_cells",
            chunks,
            {"files": [f"{out}/{name}" for name in results.cell_products]},
            marked | {"options": results.options},
            resources={"mem_mb": 2000},
        )
        yield Stage(
            "outlook_cells",
            "pipeline.jobs.cell_outlook:gather_outlook",
            chunks | {"places": self.places, "zones": self.zones},
            {"netcdf": f"{out}/outlook_cells.nc"}
            | dict(
                zip(("skill", "failed"), self.tables("skill_cells", "outlook_failed"), strict=True)
            ),
            marked,
            resources={"mem_mb": 1000},
        )

    def _chunks(self) -> int:
        if not (count := self._runner.count("count_chunks")):
            raise InputError("That target needs every cell's outlook; set `outlook.cells` to true.")
        return count

    def _if_cells(self, *names: str) -> Callable[[Any], list[str]]:
        """These results, if the cells get an outlook."""
        paths, wanted = [f"{self.out}/{name}" for name in names], self.results.cells
        return lambda _: (
            paths * bool(self._runner.count("count_chunks") if wanted == "auto" else wanted)
        )

    def _drawing(self, group: str, job: str, inputs: Named, **more: Any) -> Stage:
        files = {"files": self.figures(*FIGURES[group]), "page": f"{self.work}/panels/{group}.json"}
        return Stage(f"draw_{group}", f"report.{job}:draw_{group}", inputs, files, **more)

    def reporting(self) -> Iterator[Stage]:
        results, out, settings = self.results, self.out, self.settings
        archive = {"synthetic": self.synthetic, "archive": f"{out}/outlooks"}
        outlines = {"settings": {name: settings[name] for name in ("region", "zones")}}
        outlooks = {"outlook": f"{out}/outlook.nc", "cells": self._if_cells("outlook_cells.nc")}
        provenance, page = f"{out}/provenance.json", f"{out}/report.html"
        yield Stage(
            "track_record",
            "pipeline.jobs.archive:track_record",
            {"places": self.places},
            {"table": f"{out}/track_record.csv", "totals": self.tables(*results.record_of_totals)},
            archive,
        )
        yield Stage(
            "provenance",
            "report.provenance:record_provenance",
            {"raw": self._raw(downloaded=False), "receipts": self._raw(downloaded=True)}
            | {"stale": [stale_file(self.inputs.receipt(name)) for name in self.plan.orders]},
            {"provenance": provenance},
            {"settings": settings},
        )
        tables = {"tables": self.tables("zones", "elbow", "series")}
        yield self._drawing("zones", "zone_figures", tables, params=outlines)
        if results.backtest_tables:
            tables = {"tables": self.tables("zones", *results.backtest_tables[1:])}
            yield self._drawing("skill", "skill_figures", tables)
        inputs, ocean = outlooks | {"tables": [self.zones]}, f"{out}/ocean.nc"
        large = {"mem_mb": 1000}
        drawn = outlooks | {"tables": [self.zones, ocean]}
        yield self._drawing("outlook", "outlook_figures", drawn, params=outlines, resources=large)
        groups = ["outlook", "zones"] + ["paper"] * results.paper + ["skill"] * (results.years != 0)
        shown = self.tables(*results.page_tables) + [f"{out}/{x}" for x in results.products]
        of_cells = self._if_cells("skill_cells.csv", "outlook_failed.csv", *results.cell_products)
        yield Stage(
            "page",
            "report.page:write_page",
            outlooks
            | {"tables": lambda wildcards: shown + of_cells(wildcards)}
            | {"panels": [f"{self.work}/panels/{group}.json" for group in groups]}
            | {"provenance": provenance},
            {"page": page},
            {"beside": [f"{out}/{name}" for name in results.handed_on]},
            resources=large,
        )
        # After the page, which has the longer chain of jobs: these take the core that it leaves.
        yield Stage(
            "export",
            "report.exports:export",
            inputs,
            {"folder": f"{out}/gis"},
            outlines,
            resources=large,
        )
        sheets = [f"{out}/bulletin.{kind}" for kind in ("pdf", "png")]
        yield Stage(
            "bulletin",
            "report.bulletin:write_bulletin",
            outlooks
            | {"tables": [*self.tables("zones", "outlook", "drivers"), ocean]}
            | {"provenance": provenance},
            {"sheets": sheets, "text": f"{out}/summary.txt"},
            resources=large,
        )

        def filed(wildcards: Any) -> list[str]:
            kind = wildcards.kind
            files = [*self.tables(*results.tables(kind)), self.zones, f"{out}/{kind}.nc"]
            more = [settings["outlook"]["scenario"]] if kind == "scenario" else None
            return files + (more or self._if_cells("outlook_cells.nc")(wildcards))

        # Last, so that a run that fails files nothing. The copy is no output, so is never deleted.
        yield Stage(
            "file_outlook",
            "pipeline.jobs.archive:file_issue",
            {"files": filed, "after": [page, f"{out}/gis", *sheets]},
            {"receipt": f"{self.work}/filed_{{kind}}.json"},
            archive | {"options": results.options},
            log="file_{kind}",
            each=lambda: [{"kind": kind} for kind in results.kinds],
            local=True,
        )

    @property
    def targets(self) -> list[str]:
        """What a whole run makes, with all that these need."""
        filed = (f"{self.work}/filed_{kind}.json" for kind in self.results.kinds)
        return [*(f"{self.out}/{x}" for x in ("report.html", *self.results.handed_on)), *filed]

    def _raw(self, downloaded: bool) -> list[str]:
        sources: list[Any] = [*self.plan.pieces.values(), *self._sources]
        pairs = zip(sources, [*self._files.values(), *self._source_files], strict=True)
        return sorted(
            {x for source, files in pairs if bool(source.receipt) == downloaded for x in files}
        )
