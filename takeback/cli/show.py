"""What a command prints when it succeeds: JSON, or words and tables."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from takeback.cli.options import Common

if TYPE_CHECKING:
    from takeback.results.output import Output


def show(common: Common, summary: dict[str, Any], folder: Path | None = None) -> None:
    if common.json:
        from takeback.results.folder import to_json

        for note in summary.get("notes", ()):
            print(note, file=sys.stderr)
        for warning in summary.get("warnings", ()):
            print(f"Warning: {warning}", file=sys.stderr)
        sys.stdout.write(to_json(summary))
    else:
        from takeback.cli.display import display

        display(summary, folder)


def show_output(common: Common, output: "Output") -> None:
    show(common, output.summary, output.folder)
