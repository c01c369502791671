"""A file's data rows under our column names, read as text, numbers or choices."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pipeline.keys.table_file import TableFile
from pipeline.tables import cells
from pipeline.tables.cells import Floats, Mask
from pipeline.tables.findings import Findings, name_rows, quote
from pipeline.tables.grid import TEXT, Grid
from pipeline.tables.headers import Match
from pipeline.tables.layouts import LENGTH_KM, MASS_KG, Layout

YES_OR_NO = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "x"), "yes"),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), "no"),
}
_TEXT_COLUMNS = {"name", "county", "city", "source", "origin", "destination", "address", "zip"}


@dataclass(frozen=True)
class Sheet:
    grid: Grid
    matches: dict[str, Match]
    texts: dict[str, pd.Series]
    spec: TableFile
    findings: Findings
    layout: Layout

    def __contains__(self, name: str) -> bool:
        return name in self.matches

    @property
    def rows(self) -> NDArray[np.int64]:
        return self.grid.cells.index.to_numpy()

    def flag(self, wrong: ArrayLike, describe: Callable[[int], str]) -> None:
        self.findings.flag(self.rows, wrong, describe)

    def keep(self, kept: Mask) -> "Sheet":
        if kept.all():
            return self
        shapes = None if self.grid.shapes is None else self.grid.shapes[kept]
        grid = replace(self.grid, cells=self.grid.cells[kept], shapes=shapes)
        return replace(self, grid=grid, texts={n: text[kept] for n, text in self.texts.items()})

    def text(self, name: str) -> pd.Series:
        """The column's text, all blank if the file lacks it."""
        if name in self:
            return self.texts[name]
        return pd.Series("", index=self.grid.cells.index, dtype=TEXT)

    def given(self, name: str) -> Mask:
        return ~self.text(name).str.lower().isin({"", *cells.NO_VALUE}).to_numpy()

    def cell(self, name: str, position: int) -> str:
        """A cell and its header, for a message."""
        return f"{self.matches[name].header} {quote(self.texts[name].iloc[position])}"

    def codes(self, name: str) -> pd.Series:
        text = self.text(name)
        rounded = cells.fits(text, cells.ROUNDED_CODE)
        self.flag(rounded, lambda i: f"{self.cell(name, i)}: {cells.ROUNDED_CODE_MEND}")
        return text

    def require(self, name: str, blank: ArrayLike) -> None:
        header = self.matches[name].header
        self.flag(blank, lambda _: f"{header} has no value. Fill it in.")

    def numbers(self, name: str, *, required: bool = False) -> Floats:
        """Finite amounts of zero or more, in our unit. Blanks are NaN."""
        match = self.matches[name]
        values = self.figures(name, required=required)
        if match.scale not in (None, 1.0):
            unit = name.rsplit("_", 1)[-1]
            self.findings.note(f"converted {quote(match.header)} to {unit} (× {match.scale:g}).")
        return values * (match.scale or 1.0)

    def figures(self, name: str, *, required: bool = False, skipped: Mask | None = None) -> Floats:
        """The amounts in the file's own unit."""
        text = self.texts[name]
        values = cells.stored_numbers(self.grid.cells[self.matches[name].position])
        if skipped is not None and skipped.any():
            text, values[skipped] = text.mask(skipped, ""), np.nan
        blank = cells.is_blank(text)
        written = np.isnan(values) & ~blank
        bare = cells.bare_numbers(text.where(written, ""), self.unit_words(name))
        mark = self._decimal_mark(name, bare) if written.any() else "."
        values = np.where(written, cells.to_numbers(bare, mark), values)

        unread = written & np.isnan(values)
        if unread.any():
            absent = unread & text.str.lower().isin(cells.NO_VALUE).to_numpy()
            if absent.any() and not required:
                where = name_rows(self.rows[absent])
                self.findings.note(f"{self.cell(name, int(absent.argmax()))} is blank ({where}).")
            blank, unread = blank | absent, unread & ~absent
        self.flag(
            unread | np.isinf(values),
            lambda i: f"{self.cell(name, i)} is not a finite number. Write it like 1234{mark}5.",
        )
        self.flag(
            np.isfinite(values) & (values < 0),
            lambda i: f"{self.cell(name, i)} is negative. Give zero or more.",
        )
        if required:
            self.require(name, blank)
        return values

    def unit_words(self, name: str) -> list[str]:
        """Units that may follow a number: only the one that its header states."""
        units = MASS_KG if name.endswith("_kg") else LENGTH_KM if name.endswith("_km") else {}
        if name.endswith("_usd"):
            return ["us$", "$", "usd"]
        if name.endswith("_fraction"):
            return ["%"]
        return [word for word, size in units.items() if size == self.matches[name].scale]

    def _decimal_mark(self, name: str, bare: pd.Series) -> str:
        """The study's mark, else this column's, else that of the file's other numbers."""
        if mark := self.spec.decimal or cells.decimal_mark(bare):
            return mark
        ambiguous = cells.is_ambiguous(bare)
        if not ambiguous.any():
            return "."
        others = [
            text.head(1000)
            for other, text in self.texts.items()
            if other not in _TEXT_COLUMNS and not other.endswith("_id")
        ]
        if mark := cells.decimal_mark(pd.concat(others)):
            return mark
        first = int(ambiguous.argmax())
        doubt = f"{self.cell(name, first)} depends on the decimal mark"
        # Spreadsheets write semicolons where the comma is the decimal mark, but so do others.
        if self.grid.delimiter == ";":
            self.findings.problems.append(
                f'row {self.rows[first]}: {doubt}. Set `decimal = ","` or `decimal = "."`, '
                "or save the numbers without thousands separators."
            )
        elif self.grid.delimiter != ",":
            self.findings.warn(f'{doubt}, taken to be a point. If not, set `decimal = ","`.')
        return "."
