"""On a toy workflow with two checkpoints in a row, so that it holds for any rules."""

import pytest
from studies import call, snakemake_command

SNAKEFILE = """
from ktarma.pipeline.snakemake.reruns import remake_missing_files

remake_missing_files("out")

def behind(name, files):
    return lambda wildcards: getattr(checkpoints, name).get() and files

rule all:
    input: "out/page"
rule page:
    input: "out/scores"
    output: touch("out/page")
rule score:
    input: behind("second", expand("out/fit{level}", level=range(config["levels"])))
    output: touch("out/scores"), touch("out/unread")
rule fit:
    input: "out/scratch{level}"
    output: touch("out/fit{level}")
rule scratch:
    output: temp(touch("out/scratch{level}"))
checkpoint second:
    input: behind("first", [])
    output: touch("out/second")
checkpoint first:
    output: touch("out/first")
"""


@pytest.mark.workflow
def test_missing_files_come_back_and_hide_no_new_work(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)

    def run(levels, *deleted):
        for name in deleted:
            (tmp_path / "out" / name).unlink()
        log = call(snakemake_command("--config", f"levels={levels}", root=tmp_path), tmp_path)
        wanted = {"first", "second", "scores", "unread", "page"}
        wanted |= {f"fit{level}" for level in range(levels)}
        assert {path.name for path in (tmp_path / "out").iterdir()} == wanted
        return log

    run(1)
    run(2, "first", "second")
    run(2, "unread")
    assert "Nothing to be done" in run(2)
