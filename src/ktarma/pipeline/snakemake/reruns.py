"""Making every missing file of a study again.

Snakemake remakes a file only for a job that has to run anyway. So a deleted table would stay
deleted, and a checkpoint whose output is gone would hide all the work that lies behind it.
No rule can ask for more, since which files exist is known only once the graph is built.
"""

from typing import Any

import snakemake.api  # snakemake.workflow cannot be imported before it
import snakemake.workflow
from snakemake.io import is_flagged


def remake_missing_files(folder: str) -> None:
    """Have each job in the graph run if one of its outputs under `folder` is missing."""
    base: Any = snakemake.workflow.DAG

    def is_kept(path: Any) -> bool:
        return path.startswith(f"{folder}/") and not is_flagged(path, "temp")

    class Graph(base):
        async def update_needrun(self, *arguments: Any, **options: Any) -> None:
            for job in self.jobs:
                if not self.finished(job):
                    kept = [path for path in job.output if is_kept(path)]
                    missing = [path for path in kept if not await path.exists()]
                    self.reason(job).missing_output.update(missing)
            await super().update_needrun(*arguments, **options)

    snakemake.workflow.DAG = Graph
