"""A router's table, long or wide, as one row for each pair."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.keys.table_file import TableFile
from pipeline.tables import cells
from pipeline.tables.findings import Findings, Table, quote, quote_all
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
_FIGURE = rf"[-+]?[\d.,' ]*(?:[eE][-+]?\d+)?|{_NO_ROUTE}"
_OF_A_LONG_TABLE = {"distance", "dist", "length", "duration", "time", "minutes", "cost", *LENGTH_KM}
_MARGIN = r"(?i:(?:grand )?total|sum|mean|average|min|minimum|max|maximum)"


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
    corner = _matrix_corner(grid, spec)
    is_matrix = corner is not None
    if corner is not None:
        stated = stated or _unit_in(*spec.columns, grid.headers[corner], grid.title, spec.file.stem)
        grid = _as_pairs(grid, corner, findings)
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


def _matrix_corner(grid: Grid, spec: TableFile) -> int | None:
    """The column that names the rows, if the header names places and the rest is figures."""
    if len(grid.headers) < 2 or grid.cells.empty or spec.columns.get("destination"):
        return None
    found = match_headers(grid.headers, DISTANCES, {}, Findings(""))
    ends = [found[name].position for name in ("origin", "destination") if name in found]
    corner = ends[0] if ends else 0
    others = [position for position in range(len(grid.headers)) if position != corner][:200]
    said = [set(words(grid.headers[position])) - {"total", "road", "travel"} for position in others]
    if len(ends) > 1 or any(each and each <= _OF_A_LONG_TABLE for each in said):
        return None
    text = cells.as_text(pd.Series(grid.cells[others][:50].to_numpy(dtype=object).ravel()))
    return corner if cells.fits(text, _FIGURE).mean() >= 0.5 else None


def _unit_in(*texts: str) -> float | None:
    """The first of these texts to name a unit of length decides."""
    for text in texts:
        if len(sizes := {LENGTH_KM[word] for word in words(text) if word in LENGTH_KM}) == 1:
            return sizes.pop()
    return None


def _as_pairs(grid: Grid, corner: int, findings: Findings) -> Grid:
    """A pair keeps the row number of its cell."""
    origins = cells.as_text(grid.cells[corner])
    ends = cells.as_text(pd.Series(grid.headers, dtype=object))
    is_margin = cells.fits(ends, f"{_MARGIN}|(?i:lat|lon|long|latitude|longitude|population)")
    columns, aside = {}, []
    filled = np.zeros(len(origins), bool)
    for position in np.delete(np.arange(len(ends)), corner):
        text = cells.as_text(grid.cells[position])
        given = ~cells.is_blank(text)
        is_figure = given & cells.fits(text, _FIGURE)
        if is_margin[position] or (given.any() and not is_figure.any()):
            aside.append(ends[position])
        elif ends[position] or given.any():
            columns[position], filled = grid.cells[position], filled | cells.fits(text, r".*\d.*")
    # A remark under the table has no figures, but neither has a place that no route reaches.
    is_extra = cells.fits(origins, _MARGIN) | (~filled & cells.fits(origins, cells.REMARK))
    is_header = (origins == ends[corner]).to_numpy(bool) & (ends[corner] != "")
    is_units = ~filled & cells.fits(origins, f"|-|[(\\[]?(?:{'|'.join(LENGTH_KM)})[)\\]]?")
    if aside := aside + list(origins[is_extra]):
        findings.note(f"set aside {quote_all(aside)}, as no part of the matrix.")
    kept = np.flatnonzero(~(is_extra | is_header | is_units))
    if not columns:
        raise InputError(f"{findings.label} has no column of distances.")
    figures = pd.concat([each.iloc[kept] for each in columns.values()])
    pairs = {
        0: origins.array.take(np.tile(kept, len(columns))),
        1: ends.array.take(np.repeat(list(columns), len(kept))),
        2: figures.array,
    }
    frame = pd.DataFrame(pairs, index=figures.index).sort_index(kind="stable")
    return Grid(["origin", "destination", "distance_km"], frame, grid.delimiter)
