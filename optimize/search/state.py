"""The state of one solve: the pairs kept, the best plan and the best bound."""

from collections.abc import Callable

import numpy as np

from optimize.backends.clock import Clock
from optimize.backends.solvers import solve_linear
from optimize.backends.sparse_program import Program
from optimize.formulation import Formulation
from optimize.formulation.model import carried_over
from optimize.formulation.pairs import held_pairs, nearest_pairs
from optimize.problem.arrays import Flags, Floats, Ints, least_by
from optimize.problem.goal import Goal, Settings
from optimize.problem.network import Network
from optimize.problem.plan import relative_gap

SMALLEST_GAP = 1e-6  # the solvers' own tolerances are of this size


class Search:
    """Every method of solving reads and improves this."""

    def __init__(
        self, network: Network, goal: Goal, settings: Settings, clock: Clock, counts: Ints | int
    ) -> None:
        self.network, self.goal, self.settings, self.clock = network, goal, settings, clock
        pairs = held_pairs(network, goal.held) if goal.held else nearest_pairs(network, counts)
        self.formulation = Formulation(network, goal, pairs)
        self.values: Floats | None = None
        self.objective, self.bound = np.inf, -np.inf

    @property
    def wanted_gap(self) -> float:
        return max(self.settings.gap, SMALLEST_GAP)

    @property
    def proved(self) -> bool:
        if self.values is None:
            return bool(self.bound == np.inf)
        return relative_gap(self.objective, self.bound) <= self.wanted_gap

    @property
    def finished(self) -> bool:
        return self.proved or self.clock.stopped

    def allowance(self, objective: float) -> float:
        """The wanted gap, in the objective's own units."""
        return self.wanted_gap * max(abs(objective), 1.0)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def keep(self, counts: Ints | int) -> None:
        """Rebuild the model on more pairs."""
        columns = self.formulation.model.columns
        del self.formulation  # one model in memory at a time
        self.formulation = Formulation(self.network, self.goal, nearest_pairs(self.network, counts))
        if self.values is not None:
            self.values = carried_over(self.values, columns, self.formulation.model.columns)
        self.clock.note(f"widened to {len(self.formulation.pairs):,} pairs")

    def widen(self, demands: Flags) -> bool:
        """Double the pairs of those of these demands that have more. Says if any had."""
        pairs = self.formulation.pairs
        demands = demands & np.isfinite(pairs.beyond_km)
        if demands.any():
            self.keep(pairs.doubled(demands))
        return bool(demands.any())

    def real_plans(self, site_open: Flags, design: Floats) -> Program:
        """The program with every facility decided and nothing sent beyond the pairs."""
        use = self.formulation.use
        program = self.formulation.program.fixed(use.beyond, 0.0).fixed(use.site_open, site_open)
        return program.fixed(self.formulation.design, np.round(design))

    def try_plan(
        self, site_open: Flags, design: Floats, narrow: Callable[[Program], Program] | None = None
    ) -> float:
        """Route everything through these facilities, and keep the plan if it is the best yet.

        Gives its objective, which is infinite if there is no such plan.
        """
        while True:
            pairs = self.formulation.pairs
            open_km = np.where(site_open[pairs.site], pairs.distance_km, np.inf)
            if not self.widen(np.isinf(least_by(pairs.demand, open_km, len(pairs.demands)))):
                break
        program = self.real_plans(site_open, design)
        clock = self.clock.with_grace() if self.values is None else self.clock
        values = solve_linear((narrow(program) if narrow else program).propagated(), clock).values
        if values is not None and program.value(values) < self.objective:
            self.values, self.objective = values, program.value(values)
            self.clock.note(f"plan {self.objective:,.2f} with {site_open.sum()} sites")
        return np.inf if values is None else program.value(values)
