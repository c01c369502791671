"""CSV and its relatives."""

import csv
import io
import re
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from pipeline.errors import InputError
from pipeline.tables import limits
from pipeline.tables.findings import name_rows
from pipeline.tables.grid import TEXT, Grid, Request, grid_of_rows
from pipeline.tables.headers import HEADER_SEARCH_ROWS, find_header, implied_header

_DELIMITERS = ",;\t|"
_HEAD_CHARACTERS = 100_000
# An outline written as WKT overflows the csv module's own limit on a cell.
csv.field_size_limit(max(csv.field_size_limit(), 50_000_000))


def read_delimited(text: str, request: Request) -> Grid:
    if not text or text.isspace():
        raise InputError(f"{request.label} is empty. It needs a header row and rows below it.")
    limits.check_shape(request.label, text.count("\n") - 1, 1, request.layout.max_rows)
    delimiter, skipped, header_lines, headers = _find_dialect(text[:_HEAD_CHARACTERS], request)
    first_row_cells = next(csv.reader([text[:1000].partition("\n")[0]], delimiter=delimiter), [])
    if implied_header(first_row_cells, request.layout):
        return grid_of_rows(_split_whole(text, delimiter, 1, request), request)
    limits.check_shape(request.label, text.count("\n") - 1, len(headers), request.layout.max_rows)
    parts = text.split("\n", header_lines)
    body = parts[-1] if len(parts) > header_lines else ""
    first_row, title = skipped + 2, " ".join(parts[:skipped])
    cells = _read_regular(body, delimiter, len(headers))
    if cells is None:
        cells = _read_ragged(body, delimiter, headers, first_row, request)
    cells.index = pd.RangeIndex(first_row, first_row + len(cells))
    return Grid([header.strip() for header in headers], cells, delimiter, title=title)


def _find_dialect(head: str, request: Request) -> tuple[str, int, int, list[str]]:
    """The delimiter, the rows above the header, the lines through it, and the header."""
    options: list[tuple[tuple[int, int], tuple[str, int, int, list[str]]]] = []
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
        rows = [(row, reader.line_num) for row in islice(reader, HEADER_SEARCH_ROWS)]
        if not rows or (delimiter not in head and options):
            continue
        position, named = find_header([r for r, _ in rows], request.layout, request.spec.columns)
        headers, lines = rows[position]
        options.append(((named, len(headers)), (delimiter, position, lines, headers)))
    return max(options, key=lambda option: option[0])[1]


def _read_regular(body: str, delimiter: str, width: int) -> pd.DataFrame | None:
    """Arrow reads millions of rows a second, but only if each is one full line."""
    if ' "' in body or not width:
        return None
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != body.count("\n") + (not body.endswith("\n")):
        return None
    frame: pd.DataFrame = table.to_pandas(types_mapper=lambda _: TEXT)
    return frame.set_axis(range(width), axis=1)


def _read_ragged(
    body: str, delimiter: str, headers: list[str], first_row: int, request: Request
) -> pd.DataFrame:
    rows = _split_whole(body, delimiter, first_row, request)
    width = len(headers)
    spilt = [len(row) > width and any(cell.strip() for cell in row[width:]) for row in rows]
    request.findings.flag(
        np.arange(len(rows)) + first_row,
        spilt,
        lambda i: (
            f"it has {len(rows[i])} cells under {width} headers. "
            f"Put quotation marks around any cell that holds {delimiter!r}."
        ),
    )
    short = np.flatnonzero([1 < len(row) < width and any(row) for row in rows])
    if len(short):
        request.findings.note(
            f"read the missing cells at the end of {name_rows(short + first_row)} as blank."
        )
    # A spilt row is blanked, since its shifted cells would only raise false alarms.
    padding = [""] * width
    even = [
        padding if bad else (row + padding)[:width] for row, bad in zip(rows, spilt, strict=True)
    ]
    return pd.DataFrame(even, columns=range(width), dtype=TEXT)


def _split_whole(body: str, delimiter: str, first_row: int, request: Request) -> list[list[str]]:
    rows, whole = _split(body, delimiter)
    if not whole:
        rows, whole = _split(re.sub(f'" +(?=[{delimiter}\n]|$)', '"', body), delimiter)
    if not whole:
        raise InputError(
            f'{request.label}, row {first_row + len(rows)}: a quotation mark (") is not closed at '
            "the end of its cell. Close it or remove it."
        )
    return rows


def _split(body: str, delimiter: str) -> tuple[list[list[str]], bool]:
    """The rows up to any broken quotation, and whether that is all of them."""
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows.extend(reader)
    except csv.Error:
        return rows, False
    return rows, True
