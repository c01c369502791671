"""A bar for a person at a terminal. Elsewhere the log lines are all there is."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

ShowProgress = Callable[[int, int | None], None]
"""Takes the bytes received, and the bytes expected if the server has said."""


@contextmanager
def progress_bar(title: str) -> Iterator[ShowProgress]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda received_bytes, expected_bytes: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TransferSpeedColumn

    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        DownloadColumn(),
        TransferSpeedColumn(),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda received, expected: bar.update(task, completed=received, total=expected)
