"""A bar for a person at a terminal. Elsewhere the log lines are all there is."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

ShowProgress = Callable[[int, int | None], None]
"""Takes how much is done, and how much there is if that is known."""


@contextmanager
def progress_bar(
    title: str, *, in_bytes: bool = True, shown: bool = True
) -> Iterator[ShowProgress]:
    if not shown or sys.stderr is None or not sys.stderr.isatty():
        yield lambda done, total: None
        return

    from rich import progress
    from rich.console import Console

    sizes = progress.DownloadColumn(), progress.TransferSpeedColumn()
    counts = progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        *(sizes if in_bytes else counts),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
