"""The state of one solve: the pairs kept, the best plan and the best bound."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from optimize.backends.clock import Clock
from optimize.backends.solvers import solve_linear
from optimize.backends.sparse_program import Program
from optimize.formulation import Formulation
from optimize.formulation.model import carried_over
from optimize.formulation.pairs import Pairs, held_pairs, nearest_pairs
from optimize.problem.arrays import Flags, Floats, Ints, least_by
from optimize.problem.goal import Goal, Settings
from optimize.problem.network import Network
from optimize.problem.plan import relative_gap

SMALLEST_GAP = 1e-6  # the solvers' own tolerances are of this size
TOO_MANY = 40_000  # pairs, from which SCIP would spend minutes on its first node
NEAREST_ENTRIES = 1_000_000  # about the most in the rows that send residents to the nearest site


class Search:
    """Every method of solving reads and improves this."""

    def __init__(
        self,
        network: Network,
        goal: Goal,
        settings: Settings,
        clock: Clock,
        counts: Ints | int,
        radius: Floats | None = None,
    ) -> None:
        self.network, self.goal, self.settings, self.clock = network, goal, settings, clock
        pairs = (
            held_pairs(network, goal.held) if goal.held else nearest_pairs(network, counts, radius)
        )
        self.formulation = self._formulated(pairs)
        self.values: Floats | None = None
        self.objective, self.bound = np.inf, -np.inf

    def _formulated(self, pairs: Pairs) -> Formulation:
        depth = max(round((2 * NEAREST_ENTRIES / len(pairs.demands)) ** 0.5), 8)
        return Formulation(self.network, self.goal, pairs, depth)

    @property
    def wanted_gap(self) -> float:
        return max(self.settings.gap, SMALLEST_GAP)

    @property
    def proved(self) -> bool:
        if self.values is None:
            return bool(self.bound == np.inf)
        return relative_gap(self.objective, self.bound) <= self.wanted_gap

    @property
    def suits_scip(self) -> bool:
        return len(self.formulation.pairs) <= TOO_MANY

    @property
    def finished(self) -> bool:
        return self.proved or self.clock.stopped

    @property
    def enough(self) -> float:
        """A bound that would prove the best plan."""
        return self.objective - 0.99 * self.allowance(self.objective)

    def allowance(self, objective: float) -> float:
        """The wanted gap, in the objective's own units."""
        return self.wanted_gap * max(abs(objective), 1.0)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.clock.report(self.objective, self.bound)

    def keep(self, counts: Ints | int, radius: Floats | None = None) -> None:
        """Rebuild the model on more pairs."""
        columns = self.formulation.model.columns
        radius = self.formulation.pairs.radius if radius is None else radius
        pairs = nearest_pairs(self.network, counts, radius)
        del self.formulation  # one model in memory at a time
        self.formulation = self._formulated(pairs)
        if self.values is not None:
            self.values = carried_over(self.values, columns, self.formulation.model.columns)
        self.clock.note(f"widened to {len(self.formulation.pairs):,} pairs")

    def widen(self, demands: Flags, radius: Floats | None = None) -> bool:
        """Add pairs for those of these demands that have more. Says if any were added."""
        pairs = self.formulation.pairs
        demands = demands & np.isfinite(pairs.beyond_km)
        wider = bool(demands.any()) or radius is not None
        if wider:
            self.keep(pairs.widened(demands), radius)
        return wider

    def real_plans(self, site_open: Flags, design: Floats) -> Program:
        """The program with every facility decided and nothing sent beyond the pairs."""
        use, pairs = self.formulation.use, self.formulation.pairs
        usable = site_open[pairs.site]
        if self.goal.nearest:
            usable &= pairs.distance_km <= self._nearest_km(site_open)[pairs.demand]
        program = self.formulation.program.fixed(np.append(use.beyond, use.share[~usable]), 0.0)
        program = program.fixed(use.site_open, site_open)
        # The balances imply these rows, and in a large region rounding alone can make them clash.
        implied = self.formulation.model.rows["all_taken"].span
        row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
        row_lower[implied], row_upper[implied] = -np.inf, np.inf
        program = replace(program, row_lower=row_lower, row_upper=row_upper)
        return program.fixed(self.formulation.design, np.round(design))

    def _nearest_km(self, site_open: Flags) -> Floats:
        """[demand]: how far its nearest open site is; infinite unless that is among its pairs."""
        pairs = self.formulation.pairs
        known = site_open[pairs.site] & (pairs.distance_km <= pairs.beyond_km[pairs.demand])
        return least_by(pairs.demand[known], pairs.distance_km[known], len(pairs.demands))

    def try_plan(
        self,
        site_open: Flags,
        design: Floats,
        narrow: Callable[[Program], Program] | None = None,
        grace: bool = False,
    ) -> float:
        """Route everything through these facilities, and keep the plan if it is the best yet.

        Gives its objective, which is infinite if there is no such plan. A first plan, or one
        with `grace`, is still routed when the clock has just stopped.
        """
        clock = self.clock.with_grace() if grace or self.values is None else self.clock
        while not clock.stopped and self.widen(np.isinf(self._nearest_km(site_open))):
            pass
        program = self.real_plans(site_open, design)
        values = solve_linear(narrow(program) if narrow else program, clock, tidy=True).values
        if values is not None and program.value(values) < self.objective:
            self.values, self.objective = values, program.value(values)
            self.clock.note(f"plan {self.objective:,.2f} with {site_open.sum()} sites")
            self.clock.report(self.objective, self.bound)
        return np.inf if values is None else program.value(values)
