"""Runs many solves, in local processes or on a Dask cluster, saving each as it arrives."""

import json
import logging
import os
import pickle
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

from pipeline.atomic import cannot_write
from takeback.errors import InfeasibleError, InputError, NoPlanError, SourceError
from takeback.job import Job
from takeback.results.assemble import Record, failed_record
from takeback.results.folder import to_json

logger = logging.getLogger(__name__)
CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True, eq=False)
class Task:
    """`function(shared[uses], argument)`, which reads no file. `key` covers all its inputs."""

    label: str
    key: str
    function: Callable[[Any, Any], Record]
    uses: str
    argument: Any


@dataclass(frozen=True, eq=False)
class Batch:
    job: Job
    workers: int | None = None  # local processes; by default one for each core
    scheduler: str | None = None

    def run(self, tasks: Sequence[Task], shared: Mapping[str, Any]) -> list[Record]:
        """The tasks' records, in order. Those that an interrupted batch saved are not redone."""
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers {self.workers}: give 1 or more.")
        records = {task.key: saved for task in tasks if (saved := self._read(task.key))}
        if records:
            logger.info("Resuming: %d of %d solves are done", len(records), len(tasks))
        left = {task.key: task for task in tasks if task.key not in records}
        spread = _on_cluster if self.scheduler else _on_this_machine
        with self.job.timed("solve"):
            for key, record in spread(self, list(left.values()), shared) if left else ():
                status = record["row"]["status"]
                if status == "interrupted":
                    raise KeyboardInterrupt
                records[key] = json.loads(to_json(record))  # as a resumed batch would see it
                self._write(key, record)
                logger.info("%d/%d %s: %s", len(records), len(tasks), left[key].label, status)
        return [records[task.key] for task in tasks]

    def forget(self, tasks: Sequence[Task]) -> None:
        """Call once the whole result is safe."""
        with suppress(OSError):
            for task in tasks:
                self._path(task.key).unlink(missing_ok=True)
            self._path("").parent.rmdir()

    def _path(self, key: str) -> Path:
        return self.job.workdir / "data_processed" / "progress" / f"{key}.json"

    def _read(self, key: str) -> Record | None:
        with suppress(OSError, ValueError):
            return dict(json.loads(self._path(key).read_bytes()))
        return None

    def _write(self, key: str, record: Record) -> None:
        path = self._path(key)
        partial = path.with_suffix(f".{os.getpid()}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_text(to_json(record), encoding="utf-8")
            partial.replace(path)
        except OSError as error:
            raise cannot_write(path, error) from error


def perform(task: Task, shared: Any) -> tuple[str, Record]:
    """A solve with no plan is a row with its reason, not the end of the batch."""
    try:
        return task.key, task.function(shared, task.argument)
    except InfeasibleError as error:
        return task.key, failed_record(error, "infeasible")
    except NoPlanError as error:
        return task.key, failed_record(error, "interrupted" if error.interrupted else "no_plan")


def _on_this_machine(
    batch: Batch, tasks: list[Task], shared: Mapping[str, Any]
) -> Iterator[tuple[str, Record]]:
    from joblib import Parallel, cpu_count, delayed

    workers = min(batch.workers or cpu_count(), len(tasks))
    parallel = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s).*tasks .* cancelled")  # after Ctrl-C
        yield from parallel(delayed(perform)(task, shared[task.uses]) for task in tasks)


def _on_cluster(
    batch: Batch, tasks: list[Task], shared: Mapping[str, Any]
) -> Iterator[tuple[str, Record]]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install takeback with its [cluster] extra."
        ) from None
    try:
        client = Client(batch.scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SourceError(f"No Dask scheduler answers at {batch.scheduler}: {error}") from None
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        if not client.nthreads():
            logger.warning("The cluster has no workers yet; waiting for some")
        # Sent as a task rather than scattered: the scheduler then keeps a copy when workers die.
        sent = {
            name: client.submit(pickle.loads, pickle.dumps(shared[name]), key=f"network-{uuid4()}")
            for name in {task.uses for task in tasks}
        }
        futures = [
            client.submit(
                _perform_packed, pickle.dumps(task), sent[task.uses], key=f"solve-{uuid4()}"
            )
            for task in tasks
        ]
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:
                if type(error).__module__.split(".")[0] not in (
                    "distributed",
                    "concurrent",
                    "builtins",
                ):
                    raise
                raise SourceError(
                    f"The cluster at {batch.scheduler} failed: {error!r}. Check that every "
                    "worker has "
                    "this version of takeback, and run again to resume."
                ) from None


def _perform_packed(task: bytes, shared: Any) -> tuple[str, Record]:
    """Packed, so that Dask does not look inside the task for a graph."""
    return perform(pickle.loads(task), shared)
