"""Faults that a command's process arranges for itself, through `Command(prepare=...)`."""

import errno
import json
import os
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import takeback

_ROOT = f"{Path(takeback.__file__).parents[1]}{os.sep}"

# The first prefix that fits a source file gives its stage.
STAGES = {
    "store": tuple(f"pipeline/sources/{name}" for name in ("store", "disk", "manifest", "snap")),
    "download": ("pipeline/sources/",),
    "write": ("pipeline/atomic", "takeback/results/"),
    "build": ("pipeline/",),
    "solve": ("optimize/",),
}


def fill_disk(event: str, part_of_path: str) -> None:
    """Fail each write (`open`) or rename (`os.rename`) whose target has this in its path."""

    def audit(name, arguments):
        if name != event or (name == "open" and not arguments[2] & os.O_CREAT):
            return
        target = str(arguments[0 if name == "open" else 1]).replace(os.sep, "/")
        if part_of_path in target:
            raise OSError(errno.ENOSPC, "No space left on device", target)

    sys.addaudithook(audit)


def limit_file_size(size_bytes: int) -> None:
    """The system itself then fails a write halfway."""
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, size_bytes))


def pause_before_solving(gate: Path) -> None:
    """Hold every lock until the file `gate` exists."""
    from takeback import planning

    solve_case = planning.solve_case

    def paused(*arguments, **keywords):
        while not gate.exists():
            time.sleep(0.01)
        return solve_case(*arguments, **keywords)

    planning.solve_case = paused


def interrupt_the_solve() -> None:
    """Ctrl-C has come, and the solver has answered with its best plan so far."""
    from dataclasses import replace

    from takeback import planning

    solve = planning.solve_behaviour
    planning.solve_behaviour = lambda *given: replace(solve(*given), status="interrupted")


def count_lines(record: Path) -> None:
    """Write down how often each line of each stage runs."""
    from takeback.cli import unattended

    counts, show = Counter(), unattended.show

    def finish(*arguments):
        sys.settrace(None)
        record.write_text(json.dumps([[*line, count] for line, count in counts.items()]))
        show(*arguments)

    unattended.show = finish
    _trace(lambda file: stage_of(file) is not None, lambda *line: counts.update([line]))


def die_at(file: str, number: int, visit: int) -> None:
    """SIGKILL, as this line is about to run for the nth time."""
    visits = Counter()

    def on_line(_, line):
        visits[line] += 1
        if (line, visits[line]) == (number, visit):
            os.kill(os.getpid(), signal.SIGKILL)

    _trace(file.__eq__, on_line)


def stage_of(file: str) -> str | None:
    return next((stage for stage, prefixes in STAGES.items() if file.startswith(prefixes)), None)


def _trace(is_watched, on_line) -> None:
    watched = {}

    def in_frame(frame, event, _):
        if event == "line":
            on_line(watched[frame.f_code.co_filename], frame.f_lineno)
        return in_frame

    def on_call(frame, *_):
        path = frame.f_code.co_filename
        if path not in watched:
            file = path.removeprefix(_ROOT)
            watched[path] = file if is_watched(file) else None
        return in_frame if watched[path] else None

    sys.settrace(on_call)
