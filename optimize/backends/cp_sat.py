"""CP-SAT chooses what opens, and GLOP answers with the flows and a cut (Benders' method).

CP-SAT knows only integers. Given the flows as scaled integers too, it can spend minutes and
gigabytes on the last unit of one flow, even with four sites.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from optimize.backends import mathopt
from optimize.backends.clock import Clock
from optimize.backends.integers import on_a_grid
from optimize.backends.mathopt import Outcome
from optimize.backends.solvers import on_tidied, solve_linear
from optimize.backends.sparse_program import Program, priced_sides
from optimize.problem.arrays import Floats

NUDGE = 1e-3  # towards the middle, where closed facilities get prices that mean something


def solve_with_cp_sat(
    program: Program, clock: Clock, gap: float = 0.0, start: Floats | None = None
) -> Outcome:
    """Solve a program whose integer variables are all binary."""

    def run(free: Program, free_start: Floats | None) -> Outcome:
        return _Benders(free, clock, max(gap, 1e-7)).solve(free_start)

    return on_tidied(program, start, run)


class _Benders:
    """`master` has the binary columns, and a last one that the cuts keep under the objective."""

    def __init__(self, program: Program, clock: Clock, gap: float) -> None:
        self.program, self.clock, self.gap = program, clock, gap
        self.binary = program.integer
        self.values: Floats | None = None
        self.objective = np.inf
        rising = program.cost > 0
        self.bound = program.value(np.where(rising, program.lower, program.upper))
        self.ceiling = program.value(np.where(rising, program.upper, program.lower)) + 1
        own_rows = abs(program.matrix) @ ~self.binary == 0
        master = program.part(own_rows, self.binary)
        self.master = replace(master, cost=0 * master.cost).with_columns(
            np.zeros((own_rows.sum(), 1)), 1.0, self.bound, self.ceiling
        )
        self.middle = np.ones(self.binary.sum())

    def solve(self, start: Floats | None) -> Outcome:
        if start is not None:
            self._visit(np.round(start[self.binary]))
        self._cut_fractions()
        while not self.clock.stopped and self.bound < self._cutoff:
            found = self._choose()
            self.bound = max(self.bound, min(found.bound, self._cutoff))
            if found.values is None or not self._visit(np.round(found.values[:-1])):
                break
        self.clock.note(f"cp-sat: {len(self.master.row_lower):,} rows and cuts")
        return Outcome(np.inf if self.bound >= self.ceiling else self.bound, self.values)

    @property
    def _cutoff(self) -> float:
        if self.values is None:
            return self.ceiling
        return self.objective - self.gap * max(abs(self.objective), 1.0)

    def _cut_fractions(self) -> None:
        """One cut from the linear relaxation carries its whole bound into the master."""
        relaxed = solve_linear(self.program, self.clock)
        if relaxed.infeasible:
            self.bound = self.ceiling
        elif relaxed.values is not None and relaxed.prices is not None:
            self.middle = relaxed.values[self.binary]
            self._add_cut(self.program, relaxed.prices, weight=1.0)

    def _choose(self) -> Outcome:
        lower, upper = self.master.lower.copy(), self.master.upper.copy()
        lower[-1], upper[-1] = self.bound, self._cutoff
        scaled, step = on_a_grid(replace(self.master, lower=lower, upper=upper))
        options = mathopt.parameters()
        sat = options.cp_sat
        sat.num_workers, sat.catch_sigint_signal, sat.cp_model_presolve = 1, False, False
        sat.linearization_level, sat.cut_level, sat.cp_model_probing_level = 0, 0, 0
        sat.mip_max_bound, sat.mip_automatically_scale_variables = 2.0**40, False
        options.relative_gap_tolerance = 1e-3
        found = mathopt.call("CP_SAT", scaled, options, self.clock)
        return Outcome(found.bound, None if found.values is None else lower + step * found.values)

    def _visit(self, chosen: Floats) -> bool:
        """Cost this choice exactly, and cut it and its like off. False if GLOP gave no answer."""
        exact = solve_linear(self.program.fixed(self.binary, chosen), self.clock)
        if exact.values is None and not exact.infeasible:
            return False
        if exact.values is not None and self.program.value(exact.values) < self.objective:
            self.values, self.objective = exact.values, self.program.value(exact.values)
        differs = np.append(1 - 2 * chosen, 0.0)
        self.master = self.master.with_rows(differs[None], 1 - chosen.sum(), np.inf)
        for nudge in (NUDGE, 0.5):
            point = chosen + nudge * (0.9 * self.middle + 0.1 - chosen)
            self._cut_at(self.program.fixed(self.binary, point))
        return True

    def _cut_at(self, fixed: Program) -> None:
        flows = abs(fixed.matrix) @ ~self.binary > 0
        fixed = replace(
            fixed,
            row_lower=np.where(flows, fixed.row_lower, -np.inf),
            row_upper=np.where(flows, fixed.row_upper, np.inf),
        )
        found = solve_linear(fixed, self.clock)
        if found.infeasible:
            # The prices of the least breach give a row that every feasible choice meets.
            fixed = replace(fixed, cost=0 * fixed.cost, offset=0.0)
            breach = sparse.diags_array(np.maximum(abs(fixed.matrix) @ self.program.upper, 1.0))
            elastic = fixed.with_columns(sparse.hstack([breach, -breach]), 1e3, 0.0, 1e3)
            prices = solve_linear(elastic, self.clock).prices
            if prices is not None:
                self._add_cut(fixed, prices, weight=0.0)
        elif found.prices is not None:
            self._add_cut(fixed, found.prices, weight=1.0)

    def _add_cut(self, program: Program, prices: Floats, weight: float) -> None:
        """`weight` × objective ≥ the Lagrangian at these prices, which holds whatever they are."""
        side = np.where(prices > 0, program.row_lower, program.row_upper)
        prices = np.where(np.isfinite(side), prices, 0.0)
        reduced = program.cost - program.matrix.T @ prices
        least = reduced * np.where(reduced > 0, program.lower, program.upper)
        constant = program.offset + priced_sides(prices, program.row_lower, program.row_upper)
        row = np.append(-reduced[self.binary], weight)
        if row.any():
            lower = constant + least[~self.binary].sum()
            self.master = self.master.with_rows(row[None], lower - 1e-9 * abs(lower), np.inf)
