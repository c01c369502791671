"""Chooses processors, knowing the rest of the network only through bounds on its cost."""

from dataclasses import replace

import numpy as np

from optimize.backends.clock import Clock
from optimize.backends.mathopt import Outcome
from optimize.backends.solvers import solve_linear, solve_with_scip
from optimize.problem.arrays import Floats
from optimize.search.bounding.split import Split

MOST_NODES = 20_000


class Master:
    """A small integer program over the processing columns, whose optimum bounds the whole model.

    Each cut says that the objective is at least `constant + slope @ processing`.
    """

    def __init__(self, split: Split) -> None:
        program = split.formulation.program
        self.program = program.part(split.processing_rows, split.processing_columns)
        use, columns = split.formulation.use, np.flatnonzero(split.processing_columns)
        self._plants, self._intake = (
            np.isin(columns, use.primary_open),
            np.isin(columns, use.intake),
        )
        self.constants: list[float] = []
        self.slopes: list[Floats] = []

    def add_cut(self, constant: float, slope: Floats) -> None:
        self.constants.append(constant)
        self.slopes.append(slope)

    def with_design(self, design: Floats, clock: Clock) -> Floats | None:
        """Some values with just these processors open, if the rules allow it."""
        program, whole = self.program, self.program.integer
        if len(design) != whole.sum():
            return None
        allowed = np.clip(design, program.lower[whole], program.upper[whole])
        return solve_linear(program.fixed(whole, allowed), clock, tidy=True).values

    def with_best_secondaries(self, processing: Floats, clock: Clock) -> Floats | None:
        """The cheapest way on, for the same plants with the same intake."""
        held = self._plants | self._intake
        program = self.program.fixed(held, processing[held])
        return solve_with_scip(program, clock, node_limit=200, light=True).values

    def solve(self, clock: Clock, gap: float, cutoff: float = np.inf) -> Outcome:
        """There are no values if no design is bounded below `cutoff`."""
        program, slopes, constants = self.program, np.array(self.slopes), np.array(self.constants)
        # Many cuts differ only in what they charge for opening plants. Each such family has a
        # column for the rest, as a difference from the first cut's, which keeps the rows short.
        rise, step = slopes - slopes[0], constants - constants[0]
        rise[np.abs(rise) < 1e-12 * np.abs(slopes[0])] = 0  # mere rounding
        seen: dict[bytes, int] = {}
        shared = np.where(self._plants, 0.0, rise)
        family = np.array([seen.setdefault(each.tobytes(), len(seen)) for each in shared])
        shared, own = shared[np.unique(family, return_index=True)[1]], np.eye(len(seen))
        size = np.abs(shared) @ program.upper + 1
        most = float((step + np.abs(rise) @ program.upper).max()) + 1
        # The objective is the first cut plus the most by which any other is above it.
        empty = np.zeros((len(program.row_lower), len(seen)))
        model = (
            replace(program, cost=slopes[0], offset=float(constants[0]))
            .with_columns(empty, 0.0, -size, size)
            .with_rows(np.hstack([shared, -own]), -np.inf, 0.0)
        )
        cuts = np.column_stack([rise * self._plants, own[family], -np.ones(len(step))])
        model = model.with_columns(np.zeros((len(model.row_lower), 1)), 1.0, 0.0, most)
        model = model.with_rows(cuts, -np.inf, -step)
        found = solve_with_scip(model, clock, gap, node_limit=MOST_NODES, light=True, cutoff=cutoff)
        values = None if found.values is None else found.values[: len(program.cost)]
        return replace(found, values=values)
