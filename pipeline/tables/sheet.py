"""A file's data rows under our column names, read as text, numbers or choices."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pipeline.tables import cells
from pipeline.tables.cells import Floats, Mask
from pipeline.tables.findings import Findings, name_rows, quote, quote_all, suggest
from pipeline.tables.formats import read_grid
from pipeline.tables.grid import TEXT, Grid, Request
from pipeline.tables.headers import Match, key, locate, match_headers
from pipeline.tables.layouts import LENGTH_KM, MASS_KG, Layout
from pipeline.tables.spec import TableFile

YES_OR_NO = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "x"), "yes"),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), "no"),
}
_TOTAL = r"(?i:(?:grand |sub ?|state ?|statewide )?totals?:?|sum)"
_REMARK = r"(?i:#.*|\*.*|(?:sources?|notes?|generated|exported|printed|page)\b.*|\(?\d+ rows.*)"
_NUMERIC_COLUMNS_EXCLUDE = {"name", "county", "city", "source", "origin", "destination"}


@dataclass(frozen=True)
class Sheet:
    grid: Grid
    matches: dict[str, Match]
    texts: dict[str, pd.Series]
    spec: TableFile
    findings: Findings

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
        self.flag(blank, lambda _: f"{header} has no value. Fill it in, or remove the row.")

    def choices(self, name: str, meanings: Mapping[str, str]) -> pd.Series:
        """Each cell's meaning, blank where it is blank."""
        text = self.text(name).str.lower()
        meant = text.map(meanings).astype(TEXT).fillna("")
        valid = list(dict.fromkeys(meanings.values()))
        self.flag(
            cells.is_blank(meant) & ~cells.is_blank(text),
            lambda i: (
                f"{self.cell(name, i)} is not one of {', '.join(valid)}."
                f"{suggest(text.iloc[i], valid)} Change it, "
                f'or ignore the column with `columns = {{{name} = ""}}`.'
            ),
        )
        return meant

    def numbers(self, name: str, *, required: bool = False) -> Floats:
        """Finite amounts of zero or more, in our unit. Blanks are NaN."""
        match, text = self.matches[name], self.texts[name]
        values = cells.stored_numbers(self.grid.cells[match.position])
        blank = cells.is_blank(text)
        written = np.isnan(values) & ~blank
        bare = cells.bare_numbers(text.where(written, ""), self._unit_words(name))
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
            lambda i: (
                f"{self.cell(name, i)} is not a finite number. Write it like 1234{mark}5"
                f"{'' if required else ', or leave the cell blank'}."
            ),
        )
        self.flag(
            np.isfinite(values) & (values < 0),
            lambda i: f"{self.cell(name, i)} is negative. Give zero or more.",
        )
        if required:
            self.require(name, blank)
        if match.scale not in (None, 1.0):
            unit = name.rsplit("_", 1)[-1]
            self.findings.note(f"converted {quote(match.header)} to {unit} (× {match.scale:g}).")
        return values * (match.scale or 1.0)

    def _unit_words(self, name: str) -> list[str]:
        """Units that may follow a number: only the one that its header states."""
        units = MASS_KG if name.endswith("_kg") else LENGTH_KM if name.endswith("_km") else {}
        if name.endswith("_usd"):
            return [r"US\$", r"\$", "USD"]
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
            if other not in _NUMERIC_COLUMNS_EXCLUDE and not other.endswith("_id")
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
            self.findings.note(f'{doubt}, taken to be a point. If not, set `decimal = ","`.')
        return "."


def open_sheet(spec: TableFile, layout: Layout) -> Sheet:
    request = Request(spec, layout, Findings(str(spec.file)))
    return sheet_of_grid(read_grid(spec.file, request), request)


def sheet_of_grid(grid: Grid, request: Request) -> Sheet:
    findings = request.findings
    earlier = len(findings.problems)
    matches = match_headers(grid.headers, request.layout, request.spec.columns, findings)
    if any(c.required and c.name not in matches for c in request.layout.columns):
        # Rows that seemed ragged mean little under headers that are not understood.
        del findings.problems[:earlier]
        findings.raise_problems()
    texts = {name: cells.as_text(grid.cells[match.position]) for name, match in matches.items()}
    sheet = Sheet(grid, matches, texts, request.spec, findings)
    sheet = _apply_filter(_drop_non_data(sheet) if matches else sheet)
    if not len(sheet.rows):
        findings.problems.append(f"there are no rows of {request.layout.kind} below the header.")
        findings.raise_problems()
    return sheet


def _drop_non_data(sheet: Sheet) -> Sheet:
    """Leave out empty rows, repeats of the header, totals and remarks."""
    filled = sum((~cells.is_blank(text)).astype(np.int8) for text in sheet.texts.values())
    filled = np.asarray(filled)
    if sheet.grid.shapes is not None:
        return sheet.keep((filled > 0) | pd.notna(sheet.grid.shapes))
    repeated = np.logical_and.reduce(
        [
            (sheet.texts[n] == match.header).to_numpy(dtype=bool)
            for n, match in sheet.matches.items()
        ]
    )
    sheet, filled = sheet.keep((filled > 0) & ~repeated), filled[(filled > 0) & ~repeated]
    first = sheet.grid.cells[min(match.position for match in sheet.matches.values())]
    first = cells.as_text(first)
    placed = ~cells.is_blank(sheet.text("lat")) | ~cells.is_blank(sheet.text("destination"))
    aside = np.zeros(len(first), dtype=bool)
    aside[~placed] = cells.fits(first[~placed], _TOTAL)
    aside[filled == 1] |= cells.fits(first[filled == 1], _REMARK)
    if aside.any():
        sheet.findings.note(
            f"set aside {name_rows(sheet.rows[aside])} as a total or a remark: "
            f"{quote_all(first[aside])}."
        )
    return sheet.keep(~aside)


def _apply_filter(sheet: Sheet) -> Sheet:
    for header, wanted in sheet.spec.where.items():
        ours = header in sheet and key(header) not in map(key, sheet.grid.headers)
        theirs = sheet.matches[header].header if ours else header
        position = locate(theirs, sheet.grid.headers, "where", sheet.findings)
        if position is None:
            sheet.findings.raise_problems()
            continue
        text = cells.as_text(sheet.grid.cells[position])
        kept = (text.str.lower() == wanted.strip().lower()).to_numpy(dtype=bool)
        if not kept.any():
            sheet.findings.problems.append(
                f"`where` leaves no rows: none has {header} {quote(wanted)}. "
                f"The column holds {quote_all(text.unique()[:31])}."
            )
            sheet.findings.raise_problems()
        sheet.findings.note(f"kept {kept.sum():,} of {len(kept):,} rows, with {header} {wanted!r}.")
        sheet = sheet.keep(kept)
    return sheet
