"""A batch in processes on this machine."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any

from takeback.analyses.batch.task import Arrivals, Task
from takeback.errors import InputError
from takeback.results.assemble import Record


def on_this_machine(
    tasks: Sequence[Task], shared: Mapping[str, Any], workers: int | None
) -> Arrivals:
    # Unlike the standard pool, loky's can stop a running solve and needs no __main__ guard.
    from joblib.externals.loky import ProcessPoolExecutor, cpu_count

    workers = min(workers or cpu_count(), len(tasks))
    if workers == 1:
        yield from ((task, task.perform(shared[task.uses])) for task in tasks)
        return
    pool = ProcessPoolExecutor(workers, initializer=_follow, initargs=(os.getpid(),))
    waiting, begun = iter(tasks), dict[Future[Record], Task]()
    try:
        while True:
            # No backlog: loky prints a traceback if it is shut down with one.
            with _new_processes_deaf_to_ctrl_c():
                for task in islice(waiting, workers + 1 - len(begun)):
                    begun[pool.submit(task.perform, shared[task.uses])] = task
            if not begun:
                return
            for future in wait(begun, return_when=FIRST_COMPLETED).done:
                yield begun.pop(future), future.result()
    except BrokenExecutor:
        raise InputError(
            "A solving process was killed, perhaps for lack of memory. Run again with fewer "
            "--workers; the finished solves are kept."
        ) from None
    finally:
        # A task submitted an instant ago is a backlog too, until loky has taken it up.
        wait([future for future in begun if not future.running()], timeout=0.2)
        pool.shutdown(kill_workers=True)


@contextmanager
def _new_processes_deaf_to_ctrl_c() -> Iterator[None]:
    """The terminal signals every process, and each would print a traceback. We stop them."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # or it starts with the first worker, and lifts the block
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _follow(parent_id: int) -> None:
    """End this worker if its parent is killed, rather than solve on for nobody."""

    def watch() -> None:
        while os.getppid() == parent_id:
            time.sleep(0.5)
        os._exit(1)

    if sys.platform == "win32":  # where a process keeps the id of a dead parent
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        threading.Thread(target=watch, daemon=True).start()
