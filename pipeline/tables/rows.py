"""Open a file as a `Sheet`, keeping only the rows that hold data."""

import numpy as np
import pandas as pd

from pipeline.keys.table_file import TableFile
from pipeline.tables import cells
from pipeline.tables.findings import Findings, name_rows, quote, quote_all
from pipeline.tables.formats import read_grid
from pipeline.tables.grid import Grid, Request
from pipeline.tables.headers import key, locate, match_headers
from pipeline.tables.layouts import Layout
from pipeline.tables.sheet import Sheet

_TOTAL = r"(?i:(?:grand |sub ?|state ?|statewide )?totals?:?|sum)"
_REMARK = (
    r"(?i:(?:# |\*|```|sources?:|notes?:|generated |exported |printed |page \d|\(?\d+ rows).*)"
)
_UNITLESS = {"", "-", "°", "deg", "degrees"}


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
    """Leave out empty rows, repeats of the header, a row of units, totals and remarks."""
    filled = np.sum([~cells.is_blank(text) for text in sheet.texts.values()], axis=0)
    if sheet.grid.shapes is not None:
        return sheet.keep((filled > 0) | pd.notna(sheet.grid.shapes))
    same = [(sheet.texts[name] == m.header).to_numpy(bool) for name, m in sheet.matches.items()]
    kept = (filled > 0) & ~np.all(same, axis=0)
    sheet, filled = sheet.keep(kept), filled[kept]
    if not len(filled):
        return sheet

    leftmost = min(sheet.matches, key=lambda name: sheet.matches[name].position)
    first = sheet.texts[leftmost]
    # A place may be called Total; the last row may hold sums even of its coordinates.
    may_be_total = cells.is_blank(sheet.text("lat")) & cells.is_blank(sheet.text("destination"))
    may_be_total[-1] |= leftmost.endswith("_id")
    aside = np.zeros(len(first), dtype=bool)
    aside[may_be_total] = cells.fits(first[may_be_total], _TOTAL)
    aside[filled == 1] |= cells.fits(first[filled == 1], _REMARK)
    if aside.any():
        sheet.findings.note(
            f"set aside {name_rows(sheet.rows[aside])} as a total or a remark: "
            f"{quote_all(first[aside])}."
        )
    if _starts_with_units(sheet):
        sheet.findings.note(f"set aside row {sheet.rows[0]}, which gives units.")
        aside[0] = True
    return sheet.keep(~aside)


def _starts_with_units(sheet: Sheet) -> bool:
    """Whether the first row only repeats the headers' units. Any other unit is an error."""
    return all(
        text.iloc[0].strip("()[]").lower() in {*_UNITLESS, *sheet.unit_words(name)} - {"%"}
        for name, text in sheet.texts.items()
    )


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
