"""Faults that a command's process arranges for itself, through `Command(prepare=...)`."""

import errno
import json
import os
import re
import signal
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import takeback

_ROOT = f"{Path(takeback.__file__).parents[1]}{os.sep}"

# The source files of each stage.
STAGES = {
    "download": r"pipeline/sources/(download|client|transfer|checks|services|site_files)",
    "store": r"pipeline/sources/(store|raw_folder|listing|snapshots)",
    "build": r"pipeline/(?!sources/|storage/)",
    "solve": r"optimize/",
    "write": r"pipeline/storage/|takeback/results/(output|files|folder)",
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
    from takeback.planning import solving

    solve_case = solving.solve_case

    def paused(*arguments, **keywords):
        while not gate.exists():
            time.sleep(0.01)
        return solve_case(*arguments, **keywords)

    solving.solve_case = paused


def stop_the_solve(status: str) -> None:
    """Ctrl-C or the time limit has come, and the solver answers with its best plan so far."""
    from takeback.planning import solving

    solve = solving.solve_behaviour
    solving.solve_behaviour = lambda *given: replace(solve(*given), status=status)


def save_during_the_build(path: Path) -> None:
    from pipeline import assemble

    def assemble_and_save(*given, original=assemble.assemble):
        path.write_bytes(path.read_bytes() + b"m9,Late hall,47.3,-120.3\n")
        return original(*given)

    assemble.assemble = assemble_and_save


def count_lines(record: Path) -> None:
    """Write down how often each line of each stage runs."""
    from takeback.cli import unattended

    counts, show = Counter(), unattended.show

    def finish(*arguments):
        sys.settrace(None)
        record.write_text(json.dumps([[*line, count] for line, count in counts.items()]))
        show(*arguments)

    unattended.show = finish
    _trace(re.compile("|".join(STAGES.values())).match, lambda *line: counts.update([line]))


def die_at(file: str, number: int, visit: int) -> None:
    """SIGKILL, as this line is about to run for the nth time."""
    visits = Counter()

    def on_line(_, line):
        visits[line] += 1
        if (line, visits[line]) == (number, visit):
            os.kill(os.getpid(), signal.SIGKILL)

    _trace(file.__eq__, on_line)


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
