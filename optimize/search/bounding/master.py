"""Chooses processors, knowing the rest of the network only through bounds on its cost."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from optimize.backends.clock import Clock
from optimize.backends.mathopt import Outcome
from optimize.backends.solvers import solve_with_scip
from optimize.backends.sparse_program import Program
from optimize.problem.arrays import Floats
from optimize.search.bounding.catchments import Catchments
from optimize.search.bounding.split import Split


class Master:
    """A small integer program over the processing columns, whose optimum bounds the whole model.

    Each cut says that the objective is at least `constant + slope @ processing`.
    """

    def __init__(self, split: Split) -> None:
        use, columns = split.formulation.use, split.processing_columns
        self.program = split.formulation.program.part(split.processing_rows, columns)
        position = np.cumsum(columns) - 1
        self._intake, self._is_open = position[use.intake], position[use.primary_open]
        self.constants: list[float] = []
        self.slopes: list[Floats] = []
        self._catchments: dict[int, Catchments] = {}

    def add_cut(self, constant: float, slope: Floats, catchments: Catchments | None = None) -> None:
        if catchments:
            self._catchments[len(self.slopes)] = catchments
        self.constants.append(constant)
        self.slopes.append(slope)

    def solve(self, clock: Clock, gap: float) -> Outcome:
        program, width = self.program, len(self.program.cost)
        for each in self._catchments.values():
            program = self._with_charges(program, each)
        slopes, constants = (
            np.zeros((len(self.slopes), len(program.cost))),
            np.array(self.constants),
        )
        slopes[:, :width] = self.slopes
        charges = np.arange(width, len(program.cost)).reshape(-1, self._intake.size)
        slopes[np.array(list(self._catchments), int)[:, None], charges] = 1.0

        # The objective is the last cut plus the most by which any other is above it.
        rise, step = slopes - slopes[-1], constants - constants[-1]
        most = float((step + np.abs(rise) @ program.upper).max()) + 1
        model = (
            replace(program, cost=slopes[-1], offset=float(constants[-1]))
            .with_columns(np.zeros((len(program.row_lower), 1)), 1.0, 0.0, most)
            .with_rows(np.column_stack([rise, -np.ones(len(step))]), -np.inf, -step)
        )
        found = solve_with_scip(model, clock, gap, light=True)
        return found if found.values is None else replace(found, values=found.values[:width])

    def _with_charges(self, program: Program, catchments: Catchments) -> Program:
        """A column for each plant and product, held above its lines."""
        rate, width = catchments.rate, len(program.cost)
        most = rate.max(axis=2) * program.upper[self._intake]
        empty = sparse.csr_array((len(program.row_lower), most.size))
        program = program.with_columns(empty, 0.0, 0.0, most.ravel())
        plant, product, _ = lines = np.nonzero(rate)
        columns = [
            width + plant * rate.shape[1] + product,
            self._intake[plant, product],
            self._is_open[plant],
        ]
        values = np.concatenate([np.ones(len(plant)), -rate[lines], catchments.relief[lines]])
        at = np.tile(np.arange(len(plant)), 3), np.concatenate(columns)
        rows = sparse.csr_array((values, at), (len(plant), len(program.cost)))
        return program.with_rows(rows, 0.0, np.inf)
