"""Lines and tables on the terminal, or plain where there is none."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from takeback.results.units import headed

Summary = dict[str, Any]
Form = str | Callable[[float], str]  # a format specification, or none for text, or a function
Column = tuple[str, str, Form]  # heading, key, form


class Screen:
    """Users' text is never read as markup or as terminal codes."""

    def __init__(self) -> None:
        self.console = Console(highlight=False, markup=False, emoji=False)
        if not self.console.is_terminal:
            self.console.width = 160

    def say(self, *lines: str, style: str = "") -> None:
        for line in lines:
            self.console.print(Text(_printable(line), style), soft_wrap=True)

    def table(self, rows: Iterable[Summary], columns: Sequence[Column], title: str = "") -> None:
        table = Table(
            box=box.SIMPLE_HEAD,
            title=title,
            title_justify="left",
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


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _cell(value: Any, form: Form) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if callable(form):
        return form(value).replace("−", "-")
    return format(value, form) if form else _printable(str(value))
