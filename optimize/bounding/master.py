"""Chooses processors, knowing the rest of the network only through bounds on its cost."""

from dataclasses import replace

import numpy as np

from optimize.arrays import Floats
from optimize.backends.mathopt import Outcome
from optimize.backends.solvers import solve_with_scip
from optimize.bounding.split import Split
from optimize.clock import Clock


class Master:
    """A small integer program over the processing columns, whose optimum bounds the whole model.

    Each cut says that the objective is at least `constant + slope @ processing`.
    """

    def __init__(self, split: Split) -> None:
        self.program = split.formulation.program.part(
            split.processing_rows, split.processing_columns
        )
        self.constants: list[float] = []
        self.slopes: list[Floats] = []

    def add_cut(self, constant: float, slope: Floats) -> None:
        self.constants.append(constant)
        self.slopes.append(slope)

    def solve(self, clock: Clock) -> Outcome:
        program, slopes, constants = self.program, np.array(self.slopes), np.array(self.constants)
        # The objective is the last cut plus the most by which any other is above it.
        rise, step = slopes - slopes[-1], constants - constants[-1]
        most = float((step + np.abs(rise) @ program.upper).max()) + 1
        model = (
            replace(program, cost=slopes[-1], offset=float(constants[-1]))
            .with_columns(np.zeros((len(program.row_lower), 1)), 1.0, 0.0, most)
            .with_rows(np.column_stack([rise, -np.ones(len(step))]), -np.inf, -step)
        )
        outcome = solve_with_scip(model, clock, light=True)
        return outcome if outcome.values is None else replace(outcome, values=outcome.values[:-1])
