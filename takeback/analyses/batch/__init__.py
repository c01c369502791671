"""Runs many solves, in local processes or on a Dask cluster, saving each as it arrives."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from takeback.analyses.batch.cluster import on_cluster
from takeback.analyses.batch.local import on_this_machine
from takeback.analyses.batch.progress import Progress
from takeback.analyses.batch.task import Arrivals, Task
from takeback.errors import InputError
from takeback.results.assemble import Record
from takeback.stages.job import Job

__all__ = ["Batch", "Task"]

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Batch:
    job: Job
    workers: int | None = None  # local processes; by default one for each core
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers {self.workers}: give 1 or more.")
        if self.workers and self.scheduler:
            raise InputError(
                "--workers counts local processes, and a cluster has its own. "
                "Give either --workers or --scheduler."
            )

    def run(self, tasks: Sequence[Task], shared: Mapping[str, Any]) -> list[Record]:
        """The tasks' records, in order. Those that an interrupted batch saved are not redone."""
        distinct = {task.key: task for task in tasks}
        records = {key: saved for key in distinct if (saved := self._progress.read(key))}
        if records:
            logger.info("Resuming: %d of %d solves are done", len(records), len(distinct))
        if left := [task for key, task in distinct.items() if key not in records]:
            # Closed at once on Ctrl-C or an error, which is what stops the other solves.
            with self.job.timed("solve"), closing(self._spread(left, shared)) as arrivals:
                for task, record in arrivals:
                    status = record["row"]["status"]
                    if status == "interrupted":
                        raise KeyboardInterrupt
                    records[task.key] = self._progress.write(task.key, record)
                    logger.info("%d/%d %s: %s", len(records), len(distinct), task.label, status)
        return [records[task.key] for task in tasks]

    def forget(self, tasks: Sequence[Task]) -> None:
        """Call once the whole result is safe."""
        self._progress.forget({task.key for task in tasks})

    @property
    def _progress(self) -> Progress:
        return Progress(self.job.processed_dir / "progress")

    def _spread(self, tasks: Sequence[Task], shared: Mapping[str, Any]) -> Arrivals:
        if self.scheduler:
            return on_cluster(tasks, shared, self.scheduler)
        return on_this_machine(tasks, shared, self.workers)
