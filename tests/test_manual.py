"""The manual's examples run, its links lead somewhere, and it names every setting."""

import os
import re
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from shared_data import ROOT
from studies import call, examples

from ktarma.pipeline.config.schema import schema, validate

PAGES = [path.relative_to(ROOT) for glob in ("*.md", "[cd]*/*.md") for path in ROOT.glob(glob)]


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples("docs/python-api.md", "python")), {})
    assert "2026-12" in capsys.readouterr().out


@pytest.mark.workflow
def test_the_tutorials_run_and_show_what_they_say(tmp_path, monkeypatch, capsys):
    *steps, _update = examples("docs/tutorial.md", "sh")  # .ci/ goes on with that
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    assert "p_exceed_450" in call(["sh", "-ec", "".join(steps)], tmp_path, PATH=path)
    table = pd.read_csv(tmp_path / "rain_outlook/results/rain/outlook_season_totals.csv")
    dam = table.set_index("name").loc["Synthetic dam"]
    assert dam.normal_mm > 450 and dam.p_exceed_450 < 0.5 and dam.skill.startswith("better")

    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples("docs/tutorial-python.md", "python")), {})
    said = re.search(r"Chance of over 450 mm: (\d+)% \(better", capsys.readouterr().out)
    assert int(said[1]) == pytest.approx(100 * dam.p_exceed_450, abs=1)


def test_the_configurations_fit_the_schema():
    base = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())
    blocks = [block for page in PAGES for block in examples(page, "yaml")]
    assert len(blocks) >= 4
    for block in blocks:
        validate(base | yaml.safe_load(block))


def test_every_setting_is_explained():
    text = (ROOT / "docs" / "configuration.md").read_text()
    for name, node in schema()["properties"].items():
        inner = () if name in ("region", "downloads") else node.get("properties", ())
        for setting in [f"{name}.{key}" for key in inner] or [name]:
            assert f"`{setting}`" in text


@pytest.mark.parametrize("page", sorted(PAGES), ids=str)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        target = ROOT / page.parent / (path or page.name)
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
