"""The command line. Each command imports what it needs, so that `--help` is instant."""

import atexit
import gc
import os
import sys


def main() -> None:
    from takeback.cli.commands import app

    _waste_less()
    _guard_streams()
    app(prog_name="takeback")


def _waste_less() -> None:
    """Settings for the whole process, which a library must leave to its user."""
    # Searching the libraries' objects for garbage, as they load and at exit, takes over 1 s.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # Nothing here multiplies large dense matrices, and idle threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Once glibc has freed a block this large, it reuses arrays' memory and maps no new pages.
    bytes(31 << 20)


def _guard_streams() -> None:
    """Keep standard output ours alone: SCIP and workers write straight to its descriptor."""
    sys.stdout.flush()
    ours = os.dup(1)
    os.dup2(2, 1)
    # A name that the terminal cannot show must not end the run.
    sys.stdout = os.fdopen(ours, "w", encoding=sys.stdout.encoding, errors="replace")
