"""A mixed-integer linear program as arrays, with the few edits that the search makes to one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from optimize.problem.arrays import Flags, Floats, Ints, Sparse

FEASIBILITY = 1e-9  # relative to the size of a row's terms


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `offset + cost @ x`, with `row_lower ≤ matrix @ x ≤ row_upper` and x in bounds."""

    cost: Floats
    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    offset: float = 0.0

    def value(self, values: Floats) -> float:
        return self.offset + float(self.cost @ values)

    @property
    def ceiling(self) -> float:
        """No solution costs this much, so a higher bound proves that there is none."""
        return self.offset + 2 * float(np.abs(self.cost) @ self.upper) + 1

    def is_met_by(self, values: Floats) -> bool:
        """Whether every row holds, to a tolerance well inside the audit's."""
        activity, size = self.matrix @ values, self._with(np.abs(self.matrix.data)) @ np.abs(values)
        breach = np.maximum(self.row_lower - activity, activity - self.row_upper)
        return bool((breach <= 2e-7 * np.maximum(size, 1.0)).all())

    def fixed(self, columns: Ints | Flags, values: Any) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def with_rows(self, matrix: Any, lower: Any, upper: Any) -> "Program":
        rows = sparse.csr_array(matrix)
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, rows], format="csr"),
            row_lower=np.append(self.row_lower, np.full(rows.shape[0], lower)),
            row_upper=np.append(self.row_upper, np.full(rows.shape[0], upper)),
        )

    def with_columns(self, matrix: Any, cost: Any, lower: Any, upper: Any) -> "Program":
        """More continuous variables, after the others."""
        columns = sparse.csr_array(matrix)
        count = columns.shape[1]
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, columns], format="csr"),
            cost=np.append(self.cost, np.full(count, cost)),
            lower=np.append(self.lower, np.full(count, lower)),
            upper=np.append(self.upper, np.full(count, upper)),
            integer=np.append(self.integer, np.zeros(count, bool)),
        )

    def part(self, rows: Any, columns: Any) -> "Program":
        """Some rows and columns, as though the rest were not there. None stands for all."""
        matrix = self.matrix if rows is None else self.matrix[rows]
        matrix = matrix if columns is None else matrix[:, columns]
        rows, columns = (slice(None) if each is None else each for each in (rows, columns))
        return Program(
            self.cost[columns],
            matrix,
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
        )

    def _with(self, data: Floats) -> Sparse:
        """The matrix with other entries in the same places."""
        return sparse.csr_array((data, self.matrix.indices, self.matrix.indptr), self.matrix.shape)

    def activity_range(self) -> tuple[Floats, Floats]:
        """The least and the most that each row can add up to."""
        rising, falling = (
            self._with(side(self.matrix.data, 0)) for side in (np.maximum, np.minimum)
        )
        return (
            rising @ self.lower + falling @ self.upper,
            rising @ self.upper + falling @ self.lower,
        )

    def without_fixed(self) -> tuple["Program", Flags, Flags]:
        """Drop fixed columns and rows that cannot bind. Also gives the rows and columns kept."""
        columns = self.lower < self.upper
        constant = np.where(columns, 0.0, self.lower)
        used = self.matrix @ constant
        shifted = replace(self, row_lower=self.row_lower - used, row_upper=self.row_upper - used)
        free = shifted.part(None, columns)
        least, most = free.activity_range()
        slack = FEASIBILITY * (1 + self._with(np.abs(self.matrix.data)) @ np.abs(constant))
        rows = (least < free.row_lower - slack) | (most > free.row_upper + slack)
        return replace(free.part(rows, None), offset=self.value(constant)), rows, columns

    def propagated(self) -> "Program":
        """Fix every column that a row leaves no room, such as the flows to a closed facility."""
        lower, upper = self.lower.copy(), self.upper.copy()
        rising, falling = (self._with(np.maximum(sign * self.matrix.data, 0)) for sign in (1, -1))
        while True:
            full = (rising @ lower - falling @ upper >= self.row_upper).astype(float)
            empty = (rising @ upper - falling @ lower <= self.row_lower).astype(float)
            free = lower < upper
            down = free & (full @ rising + empty @ falling > 0)
            up = free & ~down & (full @ falling + empty @ rising > 0)
            if not (down | up).any():
                return replace(self, lower=lower, upper=upper)
            upper[down], lower[up] = lower[down], upper[up]


def priced_sides(prices: Floats, row_lower: Floats, row_upper: Floats) -> float:
    """The constant of a Lagrangian: each row's price times the side that it presses on."""
    return float(prices @ np.where(prices > 0, row_lower, np.where(prices < 0, row_upper, 0.0)))
