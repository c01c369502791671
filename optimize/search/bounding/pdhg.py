"""Approximate prices for a linear program, by matrix–vector products alone.

This is the primal–dual hybrid gradient method with reflected Halpern steps and restarts (Lu and
Yang, 2024). No bound rests on its accuracy: any prices give a true bound, and good ones a good one.
"""

import numpy as np
from scipy import sparse

from optimize.backends.sparse_program import Program
from optimize.problem.arrays import Flags, Floats, Sparse


class Pdhg:
    """Iterates from a given point. `weight` balances price steps against value steps."""

    def __init__(self, program: Program, values: Floats, prices: Floats, weight: float) -> None:
        # Scale each column to [0, 1] and each row to a largest coefficient of one.
        self._lower, self._span = program.lower, program.upper - program.lower
        matrix = program.matrix @ sparse.diags_array(self._span)
        largest = abs(matrix).max(axis=1).toarray() if matrix.nnz else np.zeros(len(prices))
        self._size = np.where(largest > 0, largest, 1.0)
        self._size /= _emphasis(sparse.diags_array(1 / self._size) @ abs(matrix), program.integer)
        self._matrix = sparse.csr_array(sparse.diags_array(1 / self._size) @ matrix)
        self._transpose = self._matrix.T.tocsr()
        used = program.matrix @ program.lower
        self._row_lower = (program.row_lower - used) / self._size
        self._row_upper = (program.row_upper - used) / self._size
        self._cost, self._offset = program.cost * self._span, program.value(program.lower)
        # Step sizes of Pock and Chambolle (2011), which need no norm of the matrix.
        self._value_step = 1 / np.maximum(abs(self._matrix).sum(axis=0), 1e-3)
        self._price_step = 1 / np.maximum(abs(self._matrix).sum(axis=1), 1e-3)

        self.weight, self._first_weight = weight, weight
        self._x = np.clip((values - self._lower) / self._span, 0, 1)
        self._y = prices * self._size
        self.iterations = self._steps = 0
        self._point: tuple[Floats, Floats]
        self._tau: Floats
        self._sigma: Floats
        self._restart()

    @property
    def values(self) -> Floats:
        return self._lower + self._span * self._x

    @property
    def prices(self) -> Floats:
        return self._y / self._size

    def estimate(self) -> float:
        """About what the optimum is at most: the cost so far, and a charge for broken rows."""
        activity = self._matrix @ self._x
        broken = np.abs(activity - np.clip(activity, self._row_lower, self._row_upper))
        charge = broken @ (np.abs(self._y) + broken * self.weight)
        return float(self._offset + self._cost @ self._x + charge)

    def advance(self, iterations: int) -> None:
        for count in range(iterations):
            x, y = self._point
            self._x = np.clip(x - self._tau * (self._cost - self._transpose @ y), 0, 1)
            reflected_x = 2 * self._x - x
            pull = self._matrix @ reflected_x - y / self._sigma
            self._y = self._sigma * (np.clip(pull, self._row_lower, self._row_upper) - pull)
            self.iterations += 1
            self._steps += 1
            if (self._steps == 1 or count % 10 == 9) and self._has_progressed(x, y):
                self._rebalance()
                self._restart()
                continue
            share = self._steps / (self._steps + 1)
            self._point = (
                share * reflected_x + (1 - share) * self._anchor[0],
                share * (2 * self._y - y) + (1 - share) * self._anchor[1],
            )

    def _restart(self) -> None:
        self._point = self._anchor = (self._x, self._y)
        self._tau, self._sigma = self._value_step / self.weight, self._price_step * self.weight
        self._steps, self._first_move, self._last_move = 0, np.inf, np.inf

    def _has_progressed(self, x: Floats, y: Floats) -> bool:
        """Whether the step has shrunk enough, or stopped shrinking, to be worth a restart."""
        move = float(
            np.sqrt((self._x - x) ** 2 @ (1 / self._tau) + (self._y - y) ** 2 @ (1 / self._sigma))
        )
        previous, self._last_move = self._last_move, move
        if self._steps == 1:
            self._first_move = move
            return False
        stalled = previous < move < 0.8 * self._first_move
        return move < 0.2 * self._first_move or stalled or self._steps > 0.36 * self.iterations + 20

    def _rebalance(self) -> None:
        moved_x = np.sqrt((self._x - self._anchor[0]) ** 2 @ (1 / self._value_step))
        moved_y = np.sqrt((self._y - self._anchor[1]) ** 2 @ (1 / self._price_step))
        if moved_x > 1e-9 and moved_y > 0:
            balanced = np.sqrt(self.weight * moved_y / moved_x)
            self.weight = float(
                np.clip(balanced, self._first_weight / 30, self._first_weight * 300)
            )


def _emphasis(sizes: Sparse, is_site: Flags) -> Floats:
    """How much to scale up each row that counts sites.

    Its price must outweigh the rents of all a site's pairs, and would creep there in their steps.
    """
    pull = sizes @ sizes.sum(axis=0) / np.maximum(sizes.sum(axis=1), 1.0)
    return np.where(sizes @ ~is_site == 0, np.maximum(pull / 2, 1.0), 1.0)
