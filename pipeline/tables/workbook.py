"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from pipeline.errors import InputError
from pipeline.tables import limits
from pipeline.tables.grid import Grid, Request, choose_rows, grid_of_rows
from pipeline.tables.headers import HEADER_SEARCH_ROWS, find_header

_EXTENT = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d+)"')
_ERROR_CELL = re.compile(rb'<c r="(\w+)"[^>]* t="e"')
_UNCALCULATED_CELL = re.compile(
    rb'<c r="(\w+)"(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(path: Path, request: Request) -> Grid:
    if zipfile.is_zipfile(path):
        _inspect_sheets(path, request)
    try:
        # From bytes, so that the content decides the format and not the file's ending.
        book = CalamineWorkbook.from_filelike(io.BytesIO(limits.read_bytes(path)))
        sheet = book.get_sheet_by_name(_choose_sheet(book, request))
        limits.check_shape(request.label, sheet.height - 1, sheet.width, request.layout.max_rows)
        rows = _rows(sheet)
    except CalamineError as error:
        raise InputError(
            f"{request.label} cannot be read as a workbook ({error}). "
            "Save it again as .xlsx or CSV, with no password."
        ) from None
    if not rows:
        raise InputError(f"{request.label}: the sheet {sheet.name!r} is empty.")
    position, _ = find_header(rows, request.layout, request.spec.columns)
    # A cell merged down several rows shows its value in all of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        for row in rows[top + 1 : bottom + 1] if top > position and left < len(rows[0]) else []:
            row[left] = rows[top][left]
    return grid_of_rows(rows, request)


def _rows(sheet: CalamineSheet, count: int | None = None) -> list[list[Any]]:
    """Cells from A1 on. Whole numbers become integers, as codes and years are shown."""
    return [
        [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row]
        for row in sheet.to_python(skip_empty_area=False, nrows=count)
    ]


def _choose_sheet(book: CalamineWorkbook, request: Request) -> str:
    needed = request.spec.sheet is None and len(book.sheet_names) > 1
    heads = {
        name: _rows(book.get_sheet_by_name(name), HEADER_SEARCH_ROWS) if needed else []
        for name in book.sheet_names
    }
    hidden = [
        each.name for each in book.sheets_metadata if each.visible != SheetVisibleEnum.Visible
    ]
    return choose_rows(heads, request, hidden)


def _inspect_sheets(path: Path, request: Request) -> None:
    """Look for what calamine would allocate without limit, or would pass off as blank."""
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            content = archive.read(name)
            if extent := _EXTENT.search(content[:4096]):
                width = sum(26**i * (letter - 64) for i, letter in enumerate(extent[1][::-1]))
                limits.check_shape(request.label, int(extent[2]), width, request.layout.max_rows)
            for pattern, what in (
                (_ERROR_CELL, "errors such as #N/A. Mend them"),
                (_UNCALCULATED_CELL, "formulas with no saved result. Save it from a spreadsheet"),
            ):
                if cells := pattern.findall(content):
                    request.findings.note(
                        f"{len(cells)} cells of {Path(name).stem} "
                        f"({b', '.join(cells[:10]).decode()}) read as blank, because they hold "
                        f"{what} if they are needed."
                    )
