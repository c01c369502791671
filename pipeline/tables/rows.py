"""Open a file as a `Sheet`, keeping only the rows that hold data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.keys.table_file import TableFile
from pipeline.tables import cells
from pipeline.tables.addresses import PARTS, read_addresses
from pipeline.tables.findings import Findings, name_rows, quote, quote_all
from pipeline.tables.formats import read_grid
from pipeline.tables.grid import TEXT, Grid, Request
from pipeline.tables.guesses import guess_columns
from pipeline.tables.headers import key, locate, match_headers, unit_problem
from pipeline.tables.layouts import MASS_KG, Column, Layout
from pipeline.tables.sheet import YES_OR_NO, Sheet

_TOTAL = r"(?i:(?:grand |sub ?|state ?|statewide )?totals?:?|sum)"
_UNITLESS = {"", "-", "°", "deg", "degrees"}


def open_sheet(spec: TableFile, layout: Layout) -> Sheet:
    request = Request(spec, layout, Findings(str(spec.file)))
    return sheet_of_grid(read_grid(spec.file, request), request)


def sheet_of_grid(grid: Grid, request: Request) -> Sheet:
    request = _for_this_file(request, grid)
    findings = request.findings
    earlier = len(findings.problems)
    matches = match_headers(grid.headers, request.layout, request.spec.columns, findings)
    if any(c.required and c.name not in matches for c in request.layout.columns):
        # Rows that seemed ragged mean little under headers that are not understood.
        del findings.problems[:earlier]
        findings.raise_problems()
    matches |= guess_columns(grid, matches, request)
    texts = {name: cells.as_text(grid.cells[match.position]) for name, match in matches.items()}
    sheet = Sheet(grid, matches, texts, request.spec, findings, request.layout)
    sheet = _settle_units(_apply_filter(_drop_non_data(sheet) if matches else sheet))
    if not len(sheet.rows):
        findings.problems.append(f"there are no rows of {request.layout.kind} below the header.")
        findings.raise_problems()
    return sheet


def _for_this_file(request: Request, grid: Grid) -> Request:
    """A result's table of sites may stand in for the list that the study's settings describe."""
    spec, keys = request.spec, {"", *map(key, grid.headers)}
    if not {"siteid", "open", "standin", "status", "source"} <= keys:
        return request
    own = {
        "columns": {ours: theirs for ours, theirs in spec.columns.items() if key(theirs) in keys},
        "where": {header: value for header, value in spec.where.items() if key(header) in keys},
        "crs": None,
    }
    if unused := [f"`{name}`" for name, value in own.items() if value != getattr(spec, name)]:
        request.findings.note(
            f"is a result of takeback's, so it was read without {' and '.join(unused)}."
        )
    return replace(request, spec=spec.model_copy(update=own))


def _drop_non_data(sheet: Sheet) -> Sheet:
    """Leave out empty rows, repeats of the header, a row of units, totals and remarks."""
    filled = np.sum([~cells.is_blank(text) for text in sheet.texts.values()], axis=0)
    # What a row says, if it is blank in all of our columns.
    elsewhere = pd.Series("", index=sheet.grid.cells.index, dtype=TEXT)
    for _, column in sheet.grid.cells[filled == 0].items() if (filled == 0).any() else ():
        elsewhere[filled == 0] = (elsewhere[filled == 0] + " " + cells.as_text(column)).str.strip()
    is_stray = ~cells.is_blank(elsewhere)
    if sheet.grid.shapes is not None:
        return sheet.keep((filled > 0) | is_stray | pd.notna(sheet.grid.shapes))
    if sheet.layout.kind in ("sites", "processors"):
        is_stray = is_stray & cells.fits(elsewhere, f"{_TOTAL}.*|{cells.REMARK}")
        filled = np.where(cells.is_blank(elsewhere) | is_stray, filled, 2)  # Named as unlocated.
    if is_stray.any():
        sheet.findings.note(
            f"set aside {name_rows(sheet.rows[is_stray])}, with nothing in the columns that are "
            f"read: {quote_all(elsewhere[is_stray][:3])}."
        )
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
    aside[filled == 1] |= cells.fits(first[filled == 1], cells.REMARK)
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
    return any(text.iloc[0] for text in sheet.texts.values()) and all(
        text.iloc[0].strip("()[]").lower() in {*_UNITLESS, *sheet.unit_words(name)} - {"%"}
        for name, text in sheet.texts.items()
    )


def _settle_units(sheet: Sheet) -> Sheet:
    """A column with nothing in it needs no unit."""
    matches = dict(sheet.matches)
    for name, match in sheet.matches.items():
        column = next(
            (c for c in sheet.layout.columns if c.name == name), Column(name, "", MASS_KG)
        )
        if match.scale is not None or (sheet.spec.unit and name == "distance_km"):
            continue
        if column.required or sheet.given(name).any():
            sheet.findings.problems.append(unit_problem(column, match.header))
        else:
            del matches[name]
    return replace(sheet, matches=matches)


def _apply_filter(sheet: Sheet) -> Sheet:
    for header, wanted in sheet.spec.where.items():
        ours = header in sheet and key(header) not in map(key, sheet.grid.headers)
        theirs = sheet.matches[header].header if ours else header
        is_a_part = header in PARTS and header not in (
            *sheet.matches,
            *map(key, sheet.grid.headers),
        )
        if is_a_part and header in (addresses := read_addresses(sheet)):
            text = addresses[header]  # Of an address in one column.
        elif (position := locate(theirs, sheet.grid.headers, "where", sheet.findings)) is not None:
            text = cells.as_text(sheet.grid.cells[position])
        else:
            sheet.findings.raise_problems()
        # A spreadsheet saves yes as TRUE or 1.
        asked = wanted.strip().lower()
        alike = [word for word, meant in YES_OR_NO.items() if meant == YES_OR_NO.get(asked)]
        is_switch = text.str.lower().isin(["", *YES_OR_NO]).all()
        kept = text.str.lower().isin([asked, *alike * int(is_switch)]).to_numpy(dtype=bool)
        if not kept.any():
            sheet.findings.problems.append(
                f"`where` leaves no rows: none has {header} {quote(wanted)}. "
                f"The column holds {quote_all(text.unique()[:31])}."
            )
            sheet.findings.raise_problems()
        sheet.findings.note(f"kept {kept.sum():,} of {len(kept):,} rows, with {header} {wanted!r}.")
        sheet = sheet.keep(kept)
    return sheet
