"""What reading a file gives: a table with notes, or every problem at once."""

import difflib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline.doubts import Doubt
from pipeline.errors import InputError

# One mistake repeated down a column must not bury the others.
MAX_LINES_OF_A_KIND = 20


@dataclass(frozen=True)
class Table:
    """Tidy rows, what was done to get them, and the places left out for lack of coordinates."""

    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    unlocated: list[str] = field(default_factory=list)
    unplaced: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows behind `unlocated`."""


@dataclass
class Findings:
    """The problems and notes gathered for one file."""

    label: str
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    unlisted: int = 0

    def note(self, text: str) -> None:
        self.notes.append(self._about(text))

    def warn(self, text: str) -> None:
        self.notes.append(Doubt(self._about(text)))

    def _about(self, text: str) -> str:
        return f"{self.label}{',' if re.match(r'rows? [0-9]', text) else ':'} {text}"

    def flag(self, rows: ArrayLike, wrong: ArrayLike, describe: Callable[[int], str]) -> None:
        """Record a problem wherever `wrong` holds. `describe` is given the position."""
        positions = np.flatnonzero(np.asarray(wrong, dtype=bool))
        numbers = np.asarray(rows)
        for position in positions[:MAX_LINES_OF_A_KIND]:
            self.problems.append(f"row {numbers[position]}: {describe(int(position))}")
        rest = numbers[positions[MAX_LINES_OF_A_KIND:]]
        if len(rest):
            self.problems.append(f"and {len(rest):,} more like that, in {name_rows(rest)}")
            self.unlisted += len(rest) - 1

    def raise_problems(self) -> None:
        if len(self.problems) == 1:
            joint = ", " if self.problems[0].startswith("row ") else ": "
            raise InputError(f"{self.label}{joint}{self.problems[0]}")
        if self.problems:
            count = len(self.problems) + self.unlisted
            raise InputError("\n  ".join([f"{self.label} has {count:,} problems:", *self.problems]))


def name_rows(rows: ArrayLike) -> str:
    numbers = np.asarray(rows)
    listed = ", ".join(str(number) for number in numbers[:10])
    return f"row{'s' * (len(numbers) > 1)} {listed}{', ...' * (len(numbers) > 10)}"


def quote(value: object) -> str:
    """A cell as a message shows it: short, and with no control characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quote_all(values: Iterable[object]) -> str:
    quoted = [quote(value) for value in values]
    return ", ".join(quoted[:30]) + ", ..." * (len(quoted) > 30)


def some(phrases: Iterable[str], most: int = 10) -> str:
    """The first of many, and how many more there are."""
    listed = list(phrases)
    return "; ".join(listed[:most]) + f"; and {len(listed) - most:,} more" * (len(listed) > most)


def suggest(given: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    """A question that offers the nearest choice, or nothing if none is near."""
    by_case = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(given.casefold(), by_case, n=1, cutoff=cutoff)
    return f" Did you mean {quote(by_case[nearest[0]])}?" if nearest else ""
