"""Two reasons to run a job that Snakemake does not see, and no rule can give it.

A missing file: Snakemake remakes one only for a job that has to run anyway. So a deleted table
would stay deleted, and a checkpoint whose output is gone would hide all the work behind it.

A revised file of the user's: Snakemake goes by its date, which says little once the file has been
copied, unpacked or synchronised. Here the content alone decides, for every rule.
"""

from collections.abc import Callable
from typing import Any

from snakemake.io import is_flagged

from ktarma.core.errors import InputError
from ktarma.pipeline.contents import Contents
from ktarma.pipeline.messages import exit_with
from ktarma.pipeline.snakemake.patches import require, wrap

_Method = Callable[..., Any]


def remake_missing_files(folder: str) -> None:
    """Run each job with outputs under `folder` if one is missing, or a user's file has changed."""
    contents = Contents(f"{folder}/work")
    users_files: dict[int, Any] = {}  # by identity, as an importing workflow may read them too
    read: dict[str, dict[str, str]] = {}  # by a job's first output, the checksums before it ran

    def kept(job: Any) -> list[Any]:
        ours = (path for path in job.output if path.startswith(f"{folder}/"))
        return [path for path in ours if not is_flagged(path, "temp")]

    def revised(job: Any, output: str, made: set[str], dry: bool) -> list[Any]:
        files = [path for path in job.input if path not in made]
        users_files.update((id(path), path) for path in files)
        if files and not dry and output not in read:
            read[output] = contents.checksums(files)
        return contents.revised(output, [path for path in files if not path.is_ancient])

    async def update_needrun(graph: Any, original: _Method, *more: Any, **options: Any) -> None:
        made = {path for job in graph.jobs for path in job.output}
        for job in graph.jobs:
            if not graph.finished(job) and (outputs := kept(job)):
                reason = graph.reason(job)
                reason.missing_output.update([x for x in outputs if not await x.exists()])
                try:
                    files = revised(job, outputs[0], made, graph.workflow.dryrun)
                except InputError as error:
                    exit_with(error)
                reason.updated_input.update([] if reason.missing_output else files)
        await original(graph, *more, **options)

    async def is_newer(path: Any, original: _Method, time: float) -> bool:
        return id(path) not in users_files and await original(path, time)

    async def finish(graph: Any, original: _Method, job: Any, *more: Any, **options: Any) -> Any:
        for each in job if job.is_group() else [job]:
            for output in read.keys() & each.output:
                contents.record(output, read[output])
        return await original(graph, job, *more, **options)

    require("snakemake.dag:DAG", "jobs", "reason", "finished")
    require("snakemake.jobs:Reason", "missing_output", "updated_input")
    require("snakemake.io:_IOFile", "exists", "is_ancient")
    require("snakemake.workflow:Workflow", "dryrun")
    wrap("snakemake.dag:DAG.update_needrun", update_needrun)
    wrap("snakemake.dag:DAG.finish", finish)
    wrap("snakemake.io:_IOFile.is_newer", is_newer)
