"""Approximate prices for a linear program, by matrix–vector products alone.

This is the primal–dual hybrid gradient method with reflected Halpern steps and restarts (Lu and
Yang, 2024). No bound rests on its accuracy: any prices give a true bound, and good ones a good one.
"""

from typing import Any

import numpy as np
from scipy import sparse

from optimize.backends.sparse_program import Program
from optimize.problem.arrays import Floats, sum_by


class Pdhg:
    """Iterates from a given point. `weight` balances price steps against value steps.

    It adapts, but stays within reach of the size of a `usual` price. Unless `fine`, the work is
    in single precision, which is nearly twice as quick.
    """

    def __init__(
        self,
        program: Program,
        values: Floats,
        prices: Floats,
        weight: float,
        usual: float,
        fine: bool,
    ) -> None:
        self._type = np.float64 if fine else np.float32
        (height, width), entries = program.matrix.shape, program.matrix.tocoo()
        row, column = entries.coords
        # Each column is scaled to [0, 1].
        self._lower, self._span = program.lower, program.upper - program.lower
        data = entries.data * self._span[column]
        self._size = _row_sizes(program, row, column, np.abs(data), np.abs(prices) / usual)
        data /= self._size[row]
        # Step sizes of Pock and Chambolle (2011), which need no norm of the matrix.
        self._value_step = 1 / np.maximum(sum_by(column, np.abs(data), width), 1e-3)
        self._price_step = 1 / np.maximum(sum_by(row, np.abs(data), height), 1.0)
        self._forward, self._backward = (
            sparse.coo_array(((step[at[0]] * data).astype(self._type), at), shape)
            for step, at, shape in (
                (self._price_step, (row, column), (height, width)),
                (self._value_step, (column, row), (width, height)),
            )
        )
        used, factor = program.matrix @ program.lower, self._price_step / self._size
        self._sides = [
            ((side - used) * factor).astype(self._type)
            for side in (program.row_lower, program.row_upper)
        ]
        self._cost, self._offset = program.cost * self._span, program.value(program.lower)

        self.weight, self._usual = weight, usual
        # Values, then prices in units of the weight, so that one operation serves both.
        start = np.clip((values - self._lower) / self._span, 0, 1), prices * self._size / weight
        self._latest: Any = np.concatenate(start).astype(self._type)
        self._x, self._y = np.split(self._latest, [width])
        self._norm = (1 / np.append(self._value_step, self._price_step)).astype(self._type)
        self.iterations = 0
        self._restart()

    @property
    def values(self) -> Floats:
        return np.asarray(self._lower + self._span * self._x)

    @property
    def prices(self) -> Floats:
        return np.asarray(self._y * (self.weight / self._size))

    def estimate(self) -> float:
        """About what the optimum is at most: the cost so far, and a charge for broken rows."""
        activity = self._times(self._forward, self._x)
        broken = np.abs(activity - np.clip(activity, *self._sides)) / self._price_step
        charge = self.weight * broken @ (np.abs(self._y) + broken)
        return float(self._offset + self._cost @ self._x + charge)

    def advance(self, iterations: int) -> None:
        new_x, new_y, reflected = self._x, self._y, np.empty_like(self._latest)
        reflected_x, reflected_y = np.split(reflected, [len(new_x)])
        zeros, ones = np.zeros_like(new_x), np.ones_like(new_x)
        for count in range(iterations):
            x, y = self._point[: len(new_x)], self._point[len(new_x) :]
            np.subtract(x, self._descent, out=new_x)
            new_x += self._times(self._backward, y)
            np.minimum(np.maximum(new_x, zeros, out=new_x), ones, out=new_x)
            np.subtract(new_x, x, out=reflected_x)
            reflected_x += new_x
            pull = self._times(self._forward, reflected_x) - y
            np.minimum(np.maximum(pull, self._sides[0], out=new_y), self._sides[1], out=new_y)
            new_y -= pull
            self.iterations += 1
            self._steps += 1
            if (self._steps == 1 or count % 10 == 9) and self._has_progressed():
                self._rebalance()
                self._restart()
                continue
            np.subtract(new_y, y, out=reflected_y)
            reflected_y += new_y
            reflected -= self._anchor
            reflected *= self._steps / (self._steps + 1)
            np.add(reflected, self._anchor, out=self._point)

    @staticmethod
    def _times(matrix: Any, vector: Any) -> Any:
        return (matrix @ vector).reshape(-1)  # SciPy makes a scalar of a single row's product

    def _restart(self) -> None:
        self._point, self._anchor = self._latest.copy(), self._latest.copy()
        self._descent = (self._value_step * self._cost / self.weight).astype(self._type)
        self._steps, self._first_move, self._last_move = 0, np.inf, np.inf

    def _has_progressed(self) -> bool:
        """Whether the step has shrunk enough, or stopped shrinking, to be worth a restart."""
        move = float(np.sqrt((self._latest - self._point) ** 2 @ self._norm))
        previous, self._last_move = self._last_move, move
        if self._steps == 1:
            self._first_move = move
            return False
        stalled = previous < move < 0.8 * self._first_move
        return move < 0.2 * self._first_move or stalled or self._steps > 0.36 * self.iterations + 20

    def _rebalance(self) -> None:
        moved = np.split((self._latest - self._anchor) ** 2 * self._norm, [len(self._x)])
        moved_x, moved_y = (float(part.sum()) for part in moved)
        if moved_x > 1e-12 and moved_y > 0:
            balanced = self.weight * (moved_y / moved_x) ** 0.25
            weight = min(max(balanced, self._usual / 60), self._usual * 300)
            self._y *= self.weight / weight
            self.weight = weight


def _row_sizes(program: Program, row: Any, column: Any, sizes: Floats, prices: Floats) -> Floats:
    """What to divide each row by: its largest coefficient, or less if its price has far to go.

    The price of a row that counts sites must outweigh the rents of all a site's pairs, and would
    creep there in their steps. So would any price that has already grown large.
    """
    height, width = program.matrix.shape
    largest = np.full(height, 1e-12)
    np.maximum.at(largest, row, sizes)
    largest[largest == 1e-12] = 1.0
    sizes = sizes / largest[row]
    total = np.maximum(sum_by(row, sizes, height), 1.0)
    pull = sum_by(row, sizes * sum_by(column, sizes, width)[column], height) / total
    counts_sites = sum_by(row, sizes * ~program.integer[column], height) == 0
    emphasis = np.maximum(np.where(counts_sites, pull / 2, 1.0), 2 * prices * largest)
    return np.asarray(largest / np.clip(emphasis, 1.0, 1e4))
