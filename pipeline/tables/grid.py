"""A file's cells before any meaning is given to them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.keys.table_file import TableFile
from pipeline.tables import limits
from pipeline.tables.findings import Findings, quote, quote_all, suggest
from pipeline.tables.headers import find_header, implied_header
from pipeline.tables.layouts import Layout

TEXT = pd.StringDtype("pyarrow")


@dataclass(frozen=True)
class Request:
    """What is being read, and where to report on it."""

    spec: TableFile
    layout: Layout
    findings: Findings

    @property
    def label(self) -> str:
        return self.findings.label


@dataclass(frozen=True)
class Grid:
    """Cells by column position, indexed by the row number that a person sees.

    Numbers that the format stores as numbers stay so, and never meet a decimal mark.
    """

    headers: list[str]
    cells: pd.DataFrame
    delimiter: str = ""
    shapes: NDArray[Any] | None = field(default=None, repr=False)
    crs: Any = None
    title: str = ""
    """What stands above the header."""


def grid_of_records(
    frame: pd.DataFrame, shapes: NDArray[Any] | None = None, crs: object = None
) -> Grid:
    """Formats with named fields have no header row, so their first record is row 1."""
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    return Grid([str(name).strip() for name in frame.columns], cells, shapes=shapes, crs=crs)


def grid_of_rows(rows: list[list[Any]], request: Request) -> Grid:
    """Rows as a spreadsheet shows them, with the header somewhere near the top."""
    width = max(map(len, rows), default=0)
    if not width:
        raise InputError(f"{request.label} is empty. It needs a header row and rows below it.")
    limits.check_shape(request.label, len(rows) - 1, width, request.layout.max_rows)
    if headers := implied_header(rows[0], request.layout):
        request.findings.note("has no header, so read in the order of the Census geocoder's files.")
        start = 0
    else:
        start = find_header(rows, request.layout, request.spec.columns)[0] + 1
        headers = _as_header(rows[start - 1])
    width = max(width, len(headers))
    cells = pd.DataFrame(
        [row + [""] * (width - len(row)) for row in rows[start:]],
        range(start + 1, len(rows) + 1),
        range(width),
        dtype=object,
    )
    title = " ".join(str(cell) for row in rows[: max(start - 1, 0)] for cell in row)
    return Grid(headers + [""] * (width - len(headers)), cells, title=title)


def _as_header(row: Sequence[object]) -> list[str]:
    return [str(int(c) if isinstance(c, float) and c.is_integer() else c).strip() for c in row]


def choose_rows(
    sheets: Mapping[str, list[list[Any]]], request: Request, hidden: Collection[str] = ()
) -> str:
    """The sheet to read, from the first rows of each."""
    if request.spec.sheet is not None or len(sheets) == 1:
        return choose_part(list(sheets), "sheet", request)
    plausible = {
        name: name not in hidden and find_header(rows, request.layout, request.spec.columns)[1] >= 2
        for name, rows in sheets.items()
        if rows
    }
    return choose_part(list(plausible), "sheet", request, plausible)


def choose_part(
    names: Sequence[str], what: str, request: Request, plausible: Mapping[str, bool] | None = None
) -> str:
    """The sheet, layer or zipped file to read: the one named, or the only one that fits."""
    if (asked := request.spec.sheet) is not None:
        for name in names:
            if name.strip().casefold() == asked.strip().casefold():
                return name
        raise InputError(
            f"{request.label} has no {what} {quote(asked)}.{suggest(asked, names)} "
            f"It has {quote_all(names)}."
        )
    if not names:
        raise InputError(f"{request.label} holds no table.")
    fitting = [name for name in names if plausible is None or plausible[name]] or list(names)
    fitting = [n for n in fitting if n.strip().casefold() == request.layout.kind] or fitting
    if len(fitting) > 1:
        raise InputError(
            f"{request.label} has several {what}s: {quote_all(fitting)}. "
            "Name one with `sheet`, or copy them into one table if all are needed."
        )
    if len(names) > 1:
        others = quote_all(name for name in names if name != fitting[0])
        request.findings.note(f"read the {what} {quote(fitting[0])}, not {others}.")
    return fitting[0]
