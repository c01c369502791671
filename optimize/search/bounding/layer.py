"""Alternates between choosing processors and pricing sites until the bound meets the plan."""

from collections import Counter

import numpy as np

from optimize.backends.sparse_program import Program
from optimize.formulation import Formulation
from optimize.formulation.model import PROCESSING
from optimize.problem.arrays import Floats
from optimize.search.bounding.branching import WHOLE, branch_and_bound
from optimize.search.bounding.catchments import catchments
from optimize.search.bounding.master import Master
from optimize.search.bounding.plans import find_plans, try_sites
from optimize.search.bounding.relaxation import Relaxation, Warmth
from optimize.search.bounding.routing import Router, Routing
from optimize.search.bounding.siting import Point
from optimize.search.state import Search

MOST_ROUNDS = 200
MOST_NODES = 3_000
PATIENCE = 3  # rounds without progress before a phase gives up
ROUGH_GAP = 1e-4  # finer work is wasted while sites are still fractional


class Layer:
    """Raises the search's bound and gives it plans."""

    def __init__(self, search: Search, warmth: Warmth | None = None) -> None:
        self.search, self.clock = search, search.clock
        self.relaxation = Relaxation(search, warmth)
        self.master, self.router = Master(self.relaxation.split), Router()
        self.best: Routing | None = None
        # For reduced-cost fixing: the bound before any branching, and the least that opening or
        # closing each site adds to any of its cuts.
        self.root_bound = -np.inf
        self.to_open, self.to_close = np.full((2, len(search.network.sites)), np.inf)

    def run(self) -> None:
        self._settle_processors()
        if self.best is None or self.search.proved:
            return
        find_plans(self.relaxation, self.best, 0.1 * self._rough_allowance(self.best.value))
        if self.search.values is not None:
            self._settle_sites()

    def priced_costs(self) -> Floats:
        """Each column's cost at the prices of the best design."""
        self.relaxation.follow_widening()
        return self.relaxation.split.priced((self.best or self.relaxation).link_prices).cost

    def shrink(self, formulation: Formulation) -> Program:
        """The model without the sites and designs that cannot beat the best plan."""
        program, room = formulation.program, self.search.objective - self.root_bound
        if not np.isfinite(room):
            return program
        room += 1e-7 * abs(self.search.objective)
        sites = formulation.use.site_open
        free = program.lower[sites] < program.upper[sites]
        closed, opened = free & (self.to_open > room), free & (self.to_close > room)
        self.clock.note(f"of {free.sum()} sites, fixed {closed.sum()} shut and {opened.sum()} open")
        program = program.fixed(sites[closed], 0.0).fixed(sites[opened], 1.0)
        cuts = np.zeros((len(self.master.slopes), len(program.cost)))
        cuts[:, formulation.part == PROCESSING] = self.master.slopes
        limit = self.root_bound + room - np.array(self.master.constants)
        return program.with_rows(cuts, -np.inf, limit)

    def _rough_allowance(self, objective: float) -> float:
        return max(self.search.allowance(objective), ROUGH_GAP * abs(objective))

    def _settle_processors(self) -> None:
        """Solve the relaxation in which processors are whole but sites may be fractional."""
        search, relaxation = self.search, self.relaxation
        size = abs(relaxation.siting.program.offset) + float(np.abs(relaxation.point.prices).sum())
        self._add_cut(1e-3 * size)
        stalled, last = 0, (-np.inf, np.inf)
        for _ in range(MOST_ROUNDS):
            processing = self._next_design()
            self.root_bound, allowance = search.bound, self._rough_allowance(search.bound)
            if processing is None:
                return
            if self.best and self.best.value - search.bound <= 0.5 * allowance:
                if not self.best.strained:
                    return
                self.router.penalty, self.best = 30 * self.router.penalty, None
            routing = self.router.route(relaxation.split, processing, self.clock.with_grace())
            if routing is None:
                return
            if self.best is None or routing.value < self.best.value:
                self.best = routing
            progress = max(search.bound - last[0], last[1] - self.best.value)
            stalled = 0 if progress > 0.01 * allowance else stalled + 1
            last = search.bound, self.best.value
            self.clock.note(f"bound {search.bound:,.2f}, estimate {self.best.value:,.2f}")
            if stalled > 4 * PATIENCE or self.clock.stopped or self.router.penalty > 1e7:
                return
            relaxation.set_prices(routing.link_prices)
            # A worse design needs a bound only good enough to rule it out.
            enough = self.best.value + 0.3 * allowance - relaxation.rest(routing)
            self._add_cut(0.1 * allowance, np.inf if routing is self.best else enough)

    def _next_design(self) -> Floats | None:
        search = self.search
        clock = self.clock if search.bound > -np.inf else self.clock.with_grace()
        outcome = self.master.solve(clock, 0.05 * search.wanted_gap)
        search.raise_bound(outcome.bound)
        if search.bound > search.formulation.program.ceiling:
            search.raise_bound(np.inf)
        return None if search.proved else outcome.values

    def _add_cut(self, tolerance: float, target: float = np.inf) -> None:
        """Bound the siting problem at the present prices, and tell the master."""
        relaxation = self.relaxation
        point = relaxation.solve(tolerance, target)
        assert point.worth is not None
        if point.bound >= relaxation.siting.ceiling:
            self.search.raise_bound(np.inf)
        # They make the master larger, so only the cuts of the best designs get them.
        reach = catchments(relaxation, point) if target == np.inf else None
        self.master.add_cut(relaxation.priced.constant + point.bound, relaxation.slope, reach)
        self.to_open = np.minimum(self.to_open, np.maximum(point.worth, 0))
        self.to_close = np.minimum(self.to_close, np.maximum(-point.worth, 0))
        if point.bound < target:
            self.router.add(relaxation.split, point.values)

    def _settle_sites(self) -> None:
        """Strengthen the cuts by branching on sites, for each design that might still be better."""
        search, fruitless = self.search, Counter[bytes]()
        while not search.finished:
            self.relaxation.follow_widening()
            processing = self._next_design()
            if processing is None:
                return
            routing = self.router.route(self.relaxation.split, processing, self.clock)
            if routing is None or fruitless[routing.design.tobytes()] >= PATIENCE:
                return
            before = search.objective - search.bound
            if not self._branch(routing):
                return
            fruitless[routing.design.tobytes()] += search.objective - search.bound > 0.7 * before

    def _branch(self, routing: Routing) -> bool:
        """Says whether the branching got anywhere."""
        search, relaxation = self.search, self.relaxation
        tolerance = 0.1 * search.allowance(search.objective)
        relaxation.set_prices(routing.link_prices)
        wholes: list[Point] = []

        def target() -> float:
            enough = search.objective - 0.99 * search.allowance(search.objective)
            return enough - relaxation.rest(routing)

        def on_whole(point: Point) -> None:
            try_sites(relaxation, point, point.values[siting.sites] > 0.5, routing)
            self.router.add(relaxation.split, point.values)
            wholes.append(point)

        root = relaxation.solve(tolerance, target(), looseness=0.05)
        siting = relaxation.siting
        bound = branch_and_bound(siting, root, self.clock, tolerance, target, on_whole, MOST_NODES)
        constant = relaxation.priced.constant + min(bound, siting.ceiling)
        self.master.add_cut(constant, relaxation.slope)
        self._next_design()
        self.clock.note(f"bound {search.bound:,.2f}")
        if wholes and not search.finished:
            search.widen(np.sum([each.values[siting.beyond] for each in wholes], axis=0) > WHOLE)
        return bound >= target() or bool(wholes)
