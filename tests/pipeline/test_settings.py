import re
import tomllib

import pytest
import yaml
from shared_data import ROOT

from ktarma.core.errors import InputError
from ktarma.pipeline.config.period import StudyMonths
from ktarma.pipeline.config.schema import schema, with_defaults
from ktarma.pipeline.config.settings import load_settings
from ktarma.pipeline.config.yaml_files import check_yaml_file
from ktarma.pipeline.jobs.grid import grid_piece
from ktarma.pipeline.pieces import load_joined
from ktarma.pipeline.plan import Plan

IMD = {"name": "x", "rainfall": {"source": "imd"}}
ALONE = IMD | {"paper": False}
CHIRPS = {"name": "x", "rainfall": {"source": "chirps"}}


def read_yaml(relative):
    return yaml.safe_load((ROOT / relative).read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"perod": {}}, "`perod` is not a setting; did you mean `period`?"),
        ({"period": {"start": "2001-13"}}, "`period.start` is '2001-13'"),
        ({"period": {"train_end": "2001-06"}}, "`period.train_end` (2001-06) must leave"),
        ({"period": {"end": "2020-12"}}, "`period.end` (2020-12) must come after"),
        (IMD | {"period": {"end": "2999-01"}}, "`period.end` (2999-01) is not over"),
        ({"name": "a<b>"}, "no slash, brace or <word>"),
        ({"outlook": {"scenario": "<logs>.csv"}}, "<logs>.csv holds <logs>"),
        ({"region": "a{1}.csv"}, "`region`: a{1}.csv holds {"),
        ({"name": "../up"}, "`name` is '../up'"),
        ({"version": 2}, "`version` is 2"),
        ({"rainfall": {"source": "imd"}}, "`name` is missing"),
        ({"name": "x", "rainfall": {"source": "file"}}, "`rainfall.path` is missing"),
        ({"name": "x", "rainfall": {"source": "file", "path": "no.csv"}}, "`rainfall.path`"),
        ({"rainfall": {"path": "README.md"}}, "`rainfall.source` must be file or imd"),
        ({"region": "no.geojson"}, "`region`"),
        ({"zones": {"count": 0}}, "`zones.count` is 0"),
        ({"zones": None}, "`zones` is empty"),
        ({"model": {"rho": [0.5, 50]}}, "`model.rho[1]` is 50"),
        ({"model": {"trace_mm": float("nan")}}, "`model.trace_mm`"),
        ({"backtest": {"years": 24}}, "`backtest.years` is 24"),
        ({"outlook": {"scenario": "no.csv"}}, "`outlook.scenario`"),
        ({"covariates": [{"source": "noaa"}]}, "`covariates[0].index` is missing"),
        ({"covariates": [{"source": "noaa", "index": "AO", "lag": -1}]}, "`covariates[0].lag`"),
        (IMD | {"covariates": [{"source": "example", "variable": "T"}]}, "synthetic but"),
        (IMD | {"forecasts": [{"source": "example"}]}, "write `forecasts: []`"),
        (IMD | {"period": {"start": None}}, "`period.start` is empty"),
        (ALONE | {"period": {"start": "2001-01", "end": "2002-01"}}, "`period.end` (2002-01) must"),
        (ALONE | {"period": {"train_end": "2001-01", "end": "2000-01"}}, "must come after"),
        (ALONE | {"period": {"start": "1900-12"}}, "IMD begins in 1901"),
        (CHIRPS | {"period": {"start": "1980-12"}}, "CHIRPS begins in 1981"),
        ({"forecasts": [{"source": "file"}]}, "`forecasts[0].path` is missing"),
        ({"forecasts": [{"source": "file", "path": "no.nc"}]}, "`forecasts[0].path`: No file"),
        ({"forecasts": [{"source": "nmme"}]}, "`forecasts[0].model` is missing; use one of Can"),
        ({"forecasts": [{"source": "nmme", "model": "../up"}]}, "`forecasts[0].model` is '../up'"),
        ({"forecasts": [{"source": "c3s", "model": "seas"}]}, "use one of ecmwf, bom"),
        ({"forecasts": [{"source": "c3s", "units": "mm"}]}, "only to the files of a `path`"),
        ({"forecasts": [{"source": "nmme", "system": 5}]}, "does not apply to the source nmme"),
        ({"forecasts": [{"source": "example", "name": "a"}] * 2}, "`forecasts[1]` is called a"),
        (IMD | {"sst": "example"}, "`sst` is synthetic but"),
        ({"sst": "errst"}, "`sst`: No file matches errst"),
        (IMD | {"rainfall": {"source": "imd", "season": "JJAS"}}, "set `outlook.seasons`"),
        ({"sst": True}, "must be ersst, auto"),
        ({"outlook": {"as_of": "2019-08"}}, "`outlook.as_of` (2019-08) must come after `period.tr"),
        (ALONE | {"outlook": {"as_of": "2999-01"}}, "`outlook.as_of` (2999-01) is not over"),
        ({"outlook": {"traces": 10_001}}, "from 0 (none) to 10,000"),
        ({"outlook": {"cells": "some"}}, "must be true, false or auto"),
        ({"zones": {"outlines": "no.geojson"}}, "`zones.outlines` is 'no.geojson', which is not"),
        ({"zones": {"name_field": "NAME"}}, "`zones.outlines` names no file"),
        ({"model": {"rho": [0.1 + n / 1e4 for n in range(5000)]}}, "5,000 items, above the limit"),
        ({"simulation": {"replicates": 10**12}}, "from 1 to 100,000"),
        ({"name": "x" * 100_000}, "`name` has 100,000 characters, above the limit of 100."),
        ({"name": "雨" * 90}, "`name` is too long for the file system"),
        ({"region": "x" * 300}, "`region` is too long"),
        ({"downloads": {"folder": "a\0b"}}, "`downloads.folder` holds a character"),
        ({"zones": {"count": ["x" * 1000] * 1000}}, "`zones.count` is ['xxx"),
    ],
)
def test_a_mistake_names_its_setting(given, said):
    with pytest.raises(InputError, match=re.escape(said)) as caught:
        load_settings(given)
    assert len(str(caught.value)) < 1000


def test_every_list_and_count_has_a_bound():
    def unbounded(node, name):
        bound = {"array": "maxItems", "integer": "maximum"}.get(str(node.get("type")))
        if bound and not {bound, "const"} & node.keys():
            yield name
        for inner in [*node.get("anyOf", []), *filter(None, [node.get("items")])]:
            yield from unbounded(inner, name)
        for key, inner in node.get("properties", {}).items():
            yield from unbounded(inner, key)

    assert set(unbounded(schema(), "")) == {"seed", "level"}  # neither costs time or memory


@pytest.mark.parametrize("paper", [False, "false"])
def test_the_outlook_alone_needs_no_period(paper):
    settings = load_settings(IMD | {"paper": paper})
    assert StudyMonths.of(settings) == (None, None, None)
    assert settings["backtest"]["years"] == "auto"
    assert load_settings(settings) == settings


def test_auto_is_resolved_beforehand_only_for_the_papers_jobs():
    period = {"start": "1991-01", "end": "2020-12"}
    assert load_settings(ALONE | {"period": period})["backtest"]["years"] == "auto"
    study = {"paper": True, "period": period | {"train_end": "2019-12"}}
    assert load_settings(ALONE | study)["backtest"]["years"] == 15
    assert StudyMonths.of(load_settings(IMD)) == (12 * 2001, 12 * 2024 + 11, 12 * 2025 + 11)


def test_models_are_named_apart():
    forecasts = [
        {"source": "nmme", "model": "cfsv2"},
        {"source": "nmme", "model": "CFSv2", "lag": 1},
        {"source": "nmme", "name": "CanESM5"},
        {"source": "c3s"},
        {"source": "c3s", "model": "Meteo-France", "name": "ecmwf"},
        {"source": "file", "path": str(ROOT / "resources" / "nwh_*.csv")},
    ]
    settings = load_settings(IMD | {"forecasts": forecasts})
    assert [(each["name"], each.get("model"), each["lag"]) for each in settings["forecasts"]] == [
        ("CFSv2", "CFSv2", 0),
        ("CFSv2_2", "CFSv2", 1),
        ("CanESM5", "CanESM5", 0),
        ("ecmwf_2", "ecmwf", 0),
        ("ecmwf", "meteo_france", 0),
        ("nwh", None, 0),
    ]
    assert load_settings(settings) == settings


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("zones: {count: 2}\nzones: {count: 3}", "set twice"),
        ("zones: {count: 010}", "leading zero"),
        ("zones:\n\tcount: 2", "line 2"),
        ("name:\xa0hills\nseed: 1", "no-break space at line 1"),
        ("zones:\n  count: 2\n\xa0\xa0- 3", "no-break space at line 3"),
        ("", "holds no settings"),
    ],
)
def test_what_yaml_would_misread_is_refused(tmp_path, text, said):
    (tmp_path / "config.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=said):
        check_yaml_file(tmp_path / "config.yaml")


def test_a_choice_may_be_written_in_any_case():
    def given(case):
        return {
            "name": "Hills",
            "rainfall": {"source": case("chirps")},
            "covariates": [{"source": case("noaa"), "index": case("SOI")}],
            "zones": {"count": case("auto")},
            "outlook": {"cells": case("auto")},
        }

    settings = load_settings(given(str.swapcase))
    assert settings == load_settings(given(str))
    assert (settings["name"], settings["region"]) == ("Hills", "all")


def test_a_real_study_inherits_nothing_synthetic():
    assert load_settings(IMD)["covariates"] == load_settings(IMD)["forecasts"] == []
    assert len(load_settings(read_yaml("config/nwh.yaml"))["covariates"]) == 13


def test_only_the_example_has_an_ocean_unasked():
    assert (load_settings({})["sst"], load_settings(IMD)["sst"]) == ("example", None)


def test_as_of_ends_every_piece():
    covariates = [{"source": "noaa", "index": "SOI"}]
    plan = Plan(load_settings(ALONE | {"covariates": covariates, "outlook": {"as_of": "2019-08"}}))
    ends = {piece.group: piece.request["last"] for piece in plan.pieces.values()}
    assert ends == {"rain": 12 * 2019 + 7, "noaa-SOI": 12 * 2019 + 7}


@pytest.mark.parametrize("train_end", [None, "2001-12", "2002-06", "2002-12", "2003-06"])
def test_seasonal_rain_keeps_every_season_through_the_pieces(tmp_path, train_end):
    (tmp_path / "a.csv").write_text("year,rain\n2000-01,700\n2001-02,810\n2002-03,650\n")
    rainfall = {"source": "file", "path": str(tmp_path / "a.csv"), "season": "Dec-Feb"}
    settings = load_settings(ALONE | {"rainfall": rainfall, "period": {"train_end": train_end}})
    for piece in Plan(settings).pieces.values():
        grid_piece(raw=[piece.path], request=piece.request, piece=tmp_path / f"{piece.part}.npz")
    rain = load_joined(sorted(tmp_path.glob("*.npz")))["rain"]
    assert (rain.first, rain.season.name) == (12 * 2000 + 11, "Dec-Feb")
    assert rain.values[rain.values > 0].tolist() == [700, 810, 650]


def test_loading_twice_changes_nothing():
    """Jobs on a cluster get the completed settings, and load them again."""
    settings = load_settings(read_yaml("config/nwh.yaml"))
    assert load_settings(settings) == settings


def test_the_commented_file_shows_every_setting_with_its_default():
    shown = read_yaml("config/config.yaml")
    own = {
        key: shown[key] for key in ("name", "period", "region", "sst", "covariates", "forecasts")
    }
    assert with_defaults(own | {"rainfall": {"source": "example"}}, schema()) == shown


def test_a_configuration_of_format_1_keeps_its_meaning():
    stored = read_yaml("tests/stored/config_v1.yaml")
    loaded = load_settings(stored)
    for key, value in stored.items():
        kept = {inner: loaded[key][inner] for inner in value} if isinstance(value, dict) else None
        assert (kept or loaded[key]) == value
    assert (loaded["paper"], loaded["forecasts"]) == (True, [])


def test_the_conda_environment_agrees_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = read_yaml("envs/ktarma.yaml")["dependencies"]
    wanted = {*project["dependencies"], "pip", "python" + project["requires-python"]}
    extras = project["optional-dependencies"]
    wanted |= {
        *extras["gis"],
        *extras["parquet"],
        f"python-{extras['grib'][0]}",
    }  # conda brings the library itself
    assert {*conda, *pip["pip"]} == wanted
