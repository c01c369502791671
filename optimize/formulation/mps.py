"""The formulation as free-format MPS, for any other solver.

OR-Tools' own writer rounds to six digits, which makes the mass balances infeasible.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from optimize.backends.sparse_program import Program
from optimize.formulation import Formulation
from optimize.formulation.model import Family


def as_mps(formulation: Formulation) -> str:
    """Columns and rows are named by their family and their place in it."""
    model = formulation.model
    return "\n".join(_lines(formulation.program, _names(model.rows), _names(model.columns))) + "\n"


def _names(families: Mapping[str, Family]) -> list[str]:
    return [
        f"{name.replace(' ', '_')}_{member}"
        for name, family in families.items()
        for member in range(len(family.keys))
    ]


def _lines(program: Program, rows: list[str], columns: list[str]) -> Iterator[str]:
    lower, upper = program.row_lower, program.row_upper
    kinds = np.select([lower == upper, np.isfinite(lower), np.isfinite(upper)], [*"EGL"], "N")
    yield from ("NAME takeback", "ROWS", " N objective")
    yield from (f" {kind} {row}" for kind, row in zip(kinds, rows, strict=True))

    yield "COLUMNS"
    matrix = program.matrix.tocsc()
    for number, column in enumerate(columns):
        span = slice(*matrix.indptr[number : number + 2])
        if program.integer[number]:
            yield " marker 'MARKER' 'INTORG'"
        yield f" {column} objective {program.cost[number]}"
        for row, value in zip(matrix.indices[span], matrix.data[span], strict=True):
            yield f" {column} {rows[row]} {value}"
        if program.integer[number]:
            yield " marker 'MARKER' 'INTEND'"

    yield "RHS"
    side = np.select([kinds == "L", kinds == "N"], [upper, 0.0], lower)
    yield from (f" side {rows[row]} {side[row]}" for row in np.flatnonzero(side))
    yield "RANGES"
    ranged = np.flatnonzero((kinds == "G") & np.isfinite(upper))
    yield from (f" range {rows[row]} {upper[row] - lower[row]}" for row in ranged)
    yield "BOUNDS"
    for column, least, most in zip(columns, program.lower, program.upper, strict=True):
        if least:
            yield f" LO bound {column} {least}"
        yield f" UP bound {column} {most}"
    yield "ENDATA"
