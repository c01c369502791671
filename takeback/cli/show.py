"""What a command prints when it succeeds: JSON, or words and tables."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from takeback.cli.options import Common

if TYPE_CHECKING:
    from takeback.results.output import Output

_OPEN_AS_THEIR_PAGES = ("compare", "confidence", "pareto", "robust", "sweep", "paper")


def show(
    common: Common, summary: dict[str, Any], folder: Path | None = None, answer: Sequence[str] = ()
) -> None:
    if common.json:
        from takeback.results import notes
        from takeback.results.folder import to_json

        for note in notes.notes(summary):
            print(note, file=sys.stderr)
        for warning in notes.warnings(summary):
            print(f"Warning: {warning}", file=sys.stderr)
        sys.stdout.write(to_json(summary))
    else:
        from takeback.cli.display import display

        display(summary, folder, answer)


def show_output(common: Common, output: "Output") -> None:
    answer: Sequence[str] = ()
    if output.summary["kind"] in _OPEN_AS_THEIR_PAGES and not common.json:
        from takeback.report.pages import page_of

        answer = page_of(output).answer[:-1]  # the last, on the data, is among the notes
    show(common, output.summary, output.folder, answer)
