"""A router's table, long or wide, as one row for each pair."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.keys.table_file import TableFile
from pipeline.tables import cells
from pipeline.tables.findings import Findings, Table, quote
from pipeline.tables.formats import read_grid
from pipeline.tables.grid import Grid, Request
from pipeline.tables.headers import match_headers, words
from pipeline.tables.layouts import DISTANCES, LENGTH_KM
from pipeline.tables.repeats import merge_repeats
from pipeline.tables.rows import sheet_of_grid

_NO_ROUTE = (
    r"(?i:#?n/?a|nan|<?(?:null|na)>?|none|nil|\\n|[-+]?inf(?:inity)?|∞|[-–—.?]+|x|err(?:or)?|failed"
    r"|(?:no|zero).?(?:route|road|path|data|solution|access|result|connection|segment).*"
    r"|.*not.?(?:found|reach|connected|located|rout|available).*|un(?:reach|rout|defined).*"
    r"|impossible|disconnected|-(?:1|9+)(?:[.,][09]+)?|-?\d{9,}(?:[.,]\d*)?"
    r"|-?[1-9](?:[.,]\d+)?e\+?0*(?:[89]|[1-9]\d+)|-?[1-9]\d{0,2}(?:,\d{3}){3,})"
)
_OF_A_LONG_TABLE = {"distance", "dist", "length", "total", "duration", "time", "minutes", "cost"}


@dataclass(frozen=True)
class DistanceTable(Table):
    """`row`, `origin`, `destination` and `figure`: infinite for no route, and NaN for a blank."""

    km_per_unit: float | None = None
    """None only for a matrix that does not state its unit."""
    is_matrix: bool = False


def read_distances(spec: TableFile) -> DistanceTable:
    request = Request(spec, DISTANCES, findings := Findings(str(spec.file)))
    grid = read_grid(spec.file, request)
    stated = LENGTH_KM[spec.unit] if spec.unit else None
    if is_matrix := _is_matrix(grid, spec):
        stated = stated or _unit_in(*spec.columns, grid.headers[0], grid.title, spec.file.stem)
        grid = _as_pairs(grid)
        request = replace(request, spec=spec.model_copy(update={"columns": {}, "where": {}}))
        if spec.where:
            findings.problems.append("`where` does not apply to a matrix. Take it out.")
    sheet = sheet_of_grid(grid, request)
    frame = pd.DataFrame({"row": sheet.rows})
    for name in ("origin", "destination"):
        frame[name] = sheet.codes(name).array
        sheet.require(name, cells.is_blank(frame[name]))
    no_route = cells.fits(sheet.text("distance_km"), _NO_ROUTE)
    frame["figure"] = np.where(no_route, np.inf, sheet.figures("distance_km", skipped=no_route))
    frame = merge_repeats(frame, ["origin", "destination"], findings)
    match = sheet.matches["distance_km"]
    if not np.isfinite(frame["figure"]).any() and not findings.problems and not no_route.any():
        findings.problems.append(f"the column {quote(match.header)} is empty. Fill it in.")
    findings.raise_problems()
    km_per_unit = stated if stated or is_matrix else match.scale
    return DistanceTable(frame, findings.notes, km_per_unit=km_per_unit, is_matrix=is_matrix)


def _is_matrix(grid: Grid, spec: TableFile) -> bool:
    """Places down the first column and along the header, and little but figures between."""
    if len(grid.headers) < 2 or grid.cells.empty or spec.columns.get("destination"):
        return False
    found = match_headers(["", *grid.headers[1:]], DISTANCES, {}, Findings(""))
    said = {word for header in grid.headers[1:] for word in words(header)}
    only_a_unit = any(header.strip().lower() in LENGTH_KM for header in grid.headers[1:])
    if "origin" in found or "destination" in found or said & _OF_A_LONG_TABLE or only_a_unit:
        return False
    text = cells.as_text(pd.Series(grid.cells.iloc[:50, 1:200].to_numpy(dtype=object).ravel()))
    return bool(cells.fits(text, rf"[-+]?[\d.,' ]*(?:[eE][-+]?\d+)?|{_NO_ROUTE}").mean() > 0.7)


def _unit_in(*texts: str) -> float | None:
    """The first of these texts to name a unit of length decides."""
    for text in texts:
        if len(sizes := {LENGTH_KM[word] for word in words(text) if word in LENGTH_KM}) == 1:
            return sizes.pop()
    return None


def _as_pairs(grid: Grid) -> Grid:
    """A pair keeps the row number of its cell."""
    origins = cells.as_text(grid.cells[0])
    ends = cells.as_text(pd.Series(grid.headers, dtype=object))
    columns = {}
    for position in range(1, len(ends)):
        if ends[position] or not cells.is_blank(cells.as_text(grid.cells[position])).all():
            columns[position] = grid.cells[position]
    filled = np.any([~cells.is_blank(cells.as_text(each)) for each in columns.values()], axis=0)
    # A remark under the table has no figures, but neither has a place that no route reaches.
    kept = np.flatnonzero(filled | ~cells.fits(origins, f"|{cells.REMARK}"))
    kept = kept[(origins.iloc[kept] != ends[0]).to_numpy(bool) | (ends[0] == "")]
    figures = pd.concat([each.iloc[kept] for each in columns.values()])
    pairs = {
        0: origins.array.take(np.tile(kept, len(columns))),
        1: ends.array.take(np.repeat(list(columns), len(kept))),
        2: figures.array,
    }
    frame = pd.DataFrame(pairs, index=figures.index).sort_index(kind="stable")
    return Grid(["origin", "destination", "distance_km"], frame, grid.delimiter)
