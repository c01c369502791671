"""Lines and tables on the terminal, or plain where there is none."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from takeback.results.notes import printable
from takeback.results.units import headed

Summary = dict[str, Any]
Form = str | Callable[[float], str]  # a format specification, or none for text, or a function
Column = tuple[str, str, Form]  # heading, key, form
MOST_LISTED = 10


class Screen:
    """Users' text is never read as markup or as terminal codes."""

    def __init__(self) -> None:
        self.console = Console(highlight=False, markup=False, emoji=False)
        if not self.console.is_terminal:
            self.console.width = 160

    def say(self, *lines: str, style: str = "") -> None:
        for line in lines:
            self.console.print(Text(printable(line), style), soft_wrap=True)

    def answer(self, sentences: Sequence[str]) -> None:
        self.say(*sentences[:1], style="bold")
        self.say(*sentences[1:])

    def some(
        self, lines: Sequence[str], file: str, style: str = "", most: int = MOST_LISTED
    ) -> None:
        """The first few lines, and which file has them all."""
        self.say(*lines[:most], style=style)
        if len(lines) > most:
            self.say(f"… and {len(lines) - most:,} more. All are in {file}.", style=style)

    def table(self, rows: Iterable[Summary], columns: Sequence[Column], title: str = "") -> None:
        if title:
            self.say(title)
        table = Table(
            box=box.SIMPLE_HEAD,
            pad_edge=False,
            collapse_padding=True,
        )
        for heading, _, form in columns:
            table.add_column(
                headed(heading, form), justify="right" if form else "left", overflow="fold"
            )
        for row in rows:
            table.add_row(*(Text(_cell(row.get(key), form)) for _, key, form in columns))
        self.console.print(table)


def _cell(value: Any, form: Form) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if callable(form):
        return form(value).replace("−", "-")
    return format(value, form) if form else printable(str(value))
