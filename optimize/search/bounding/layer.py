"""Alternates between choosing processors and pricing sites until the bound meets the plan."""

from collections import Counter
from dataclasses import replace

import numpy as np

from optimize.backends.sparse_program import Program
from optimize.formulation import Formulation
from optimize.formulation.model import PROCESSING
from optimize.problem.arrays import Flags, Floats
from optimize.search.bounding.branching import branch_and_bound
from optimize.search.bounding.catchments import plant_cuts
from optimize.search.bounding.master import Master
from optimize.search.bounding.plans import find_plans, improve_nearest, try_sites
from optimize.search.bounding.relaxation import Relaxation, Warmth
from optimize.search.bounding.remainder import solve_remainder
from optimize.search.bounding.routes import Routes
from optimize.search.bounding.routing import Router, Routing
from optimize.search.bounding.siting import WHOLE, Point
from optimize.search.nearby import search_nearby
from optimize.search.state import Search

MOST_ROUNDS = 200
QUICK_ROUNDS = 4  # after these, a plan is made at once in case the rest takes long
PATIENCE = 3  # rounds without progress before a phase gives up
ROUGH_GAP = 1e-4  # finer work is wasted while sites are still fractional
WILD = 0.02  # a first design this far above the bound is not worth pricing the sites for


class Layer:
    """Raises the search's bound and gives it plans. It branches on at most `nodes` at a time."""

    def __init__(self, search: Search, warmth: Warmth | None = None, nodes: int = 3_000) -> None:
        self.search, self.clock, self.nodes = search, search.clock, nodes
        self.relaxation = Relaxation(search, warmth)
        self.master, self.router = Master(self.relaxation.split), Router()
        plants = search.network.primaries
        has_choice = (~plants.forced_open & ~plants.forced_closed).sum() > 1
        has_choice &= not search.goal.travel_only and search.formulation.use.hauled_kg.any()
        self.routes = Routes(search.formulation) if has_choice else None
        self.best: Routing | None = None
        self.offered: Flags | None = None  # sites to try as the first plan
        self._unsettled = False  # the processors leave a gap that no work on sites can close
        # Whether freight is what decides among the plants, and a design to begin with.
        self._far_apart, self._first = (
            (warmth.far_apart, warmth.design) if warmth else (False, None)
        )
        self._slow = False  # the rounds close little of the gap
        self._routed: set[bytes] = set()
        self._planned: Routing | None = None
        # For reduced-cost fixing: the bound before any branching, and the least that opening or
        # closing each site adds to any of its cuts.
        self.root_bound = -np.inf
        self.to_open, self.to_close = np.full((2, len(search.network.sites)), np.inf)

    def run(self) -> None:
        self._settle_processors()
        self._make_plans()
        # Where residents may overfill their nearest site, the bound is too weak to branch on.
        weak = self.search.goal.nearest and self.relaxation.siting.limited
        if self.search.values is not None and self.nodes and not (weak or self._unsettled):
            self._settle_sites()

    def improve(self, seed: int) -> None:
        """One more try for a better plan, near the best."""
        self.relaxation.follow_widening()
        search = self.search
        if self.best and search.goal.nearest and (seed % 20 == 0 or search.values is None):
            self.relaxation.set_prices(self.best.link_prices)
            improve_nearest(self.relaxation, self.best, 1 + seed)
        elif search.values is not None:
            search_nearby(search, seed, self.router.liked())
        self.clock.spend(100 * search.formulation.program.matrix.nnz + 1e7)

    def warmth(self) -> Warmth:
        design = self.best.design if self.best else None
        return replace(self.relaxation.warmth(), design=design, far_apart=self._far_apart)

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

    def _make_plans(self) -> None:
        if self.best and self.best is not self._planned and not self.search.proved:
            self._planned = self.best
            if self.offered is not None and self.search.values is None:
                self.search.try_plan(self.offered, self.best.design)
                self.relaxation.follow_widening()
            find_plans(self.relaxation, self.best, 0.1 * self._rough_allowance(self.best.value))

    def _settle_processors(self) -> None:
        """Solve the relaxation in which processors are whole but sites may be fractional."""
        search, relaxation = self.search, self.relaxation
        size = abs(relaxation.siting.program.offset) + float(np.abs(relaxation.point.prices).sum())
        point = self._add_cut(1e-3 * size)
        stalled, last, reference, allowance = 0, (-np.inf, np.inf), np.zeros(0), 0.0
        for number in range(MOST_ROUNDS):
            cutoff, earlier = self._cutoff(), None if number else self._earlier_design()
            processing = self._next_design(cutoff) if earlier is None else earlier
            self.root_bound = search.bound
            if self.best and search.bound >= min(cutoff, self.best.value - 0.5 * allowance):
                if not self.best.strained:
                    return
                self.router.penalty, self.best = 30 * self.router.penalty, None
                continue
            if processing is None:
                return
            routing = self._route(processing)
            if routing is None:
                return
            if self.best is None or routing.value < self.best.value:
                self.best = routing
            allowance = self._rough_allowance(min(abs(self.best.value), abs(search.bound)))
            progress = max(last[1] - self.best.value, search.bound - last[0])
            last, gap = (search.bound, self.best.value), self.best.value - search.bound
            # Where SCIP can take over, slow progress is not worth waiting for.
            if search.suits_scip:
                stalled += 4 * (progress < 0.15 * gap)
                self._slow = stalled > 0
            else:
                stalled = 0 if progress > 0.01 * allowance else stalled + 1
            self.clock.note(f"bound {search.bound:,.2f}, estimate {self.best.value:,.2f}")
            if stalled > 4 * PATIENCE or self.clock.stopped or self.router.penalty > 1e7:
                self._unsettled = search.suits_scip and gap > 10 * allowance
                return
            if search.values is None and self.clock.elapsed_s > self.clock.limit_s / 3:
                self._make_plans()  # while there is still time
            elif self.routes and not number and earlier is None and gap > WILD * abs(routing.value):
                self._far_apart = True
                self._add_plant_cuts(point, None, 0.02 * gap)
                continue
            relaxation.set_prices(routing.link_prices)
            if routing is not self.best:  # it needs a bound only good enough to rule it out
                enough = self.best.value + 0.3 * allowance - relaxation.rest(routing)
                self._add_cut(0.15 * allowance, enough)
            else:
                point = self._add_cut(0.15 * allowance)
                if gap > 0.5 * allowance and not np.array_equal(routing.design, reference):
                    reference = routing.design
                    self._add_plant_cuts(point, routing, allowance)
            if number >= QUICK_ROUNDS and search.objective - self.best.value > gap + 5 * allowance:
                self._make_plans()

    def _earlier_design(self) -> Floats | None:
        """That of the neighboring solve, which is a better start than the master's first."""
        return None if self._first is None else self.master.with_design(self._first, self.clock)

    def _route(self, processing: Floats) -> Routing | None:
        """The master hardly knows what each plant will get, so its secondaries may be bettered."""
        split, clock = self.relaxation.split, self.clock.with_grace()
        routing = self.router.route(split, processing, clock)
        if routing is None or not self._far_apart:
            return routing
        self._routed.add(routing.design.tobytes())
        other = self.master.with_best_secondaries(routing.processing, clock)
        if other is None or split.design(other).tobytes() in self._routed:
            return routing
        self._routed.add(split.design(other).tobytes())
        better = self.router.route(split, other, clock)
        return better if better and better.value < routing.value else routing

    def _cutoff(self) -> float:
        """A bound this near the estimate leaves room enough for making the sites whole."""
        if self.best is None:
            return np.inf
        allowance = self.search.allowance(self.best.value)
        room = allowance if self.relaxation.siting.limited else ROUGH_GAP * abs(self.best.value)
        return self.best.value - max(0.2 * allowance, allowance - room)

    def _next_design(self, cutoff: float = np.inf) -> Floats | None:
        search = self.search
        clock = self.clock if search.bound > -np.inf else self.clock.with_grace()
        outcome = self.master.solve(clock, 0.1 * search.wanted_gap, cutoff)
        search.raise_bound(outcome.bound)
        if search.bound > search.formulation.program.ceiling:
            search.raise_bound(np.inf)
        return None if search.proved else outcome.values

    def _add_cut(self, tolerance: float, target: float = np.inf) -> Point:
        """Bound the siting problem at the present prices, and tell the master."""
        relaxation = self.relaxation
        point = relaxation.solve(tolerance, target, bound_only=True)
        if point.bound >= relaxation.siting.ceiling:
            self.search.raise_bound(np.inf)
        self.master.add_cut(relaxation.priced.constant + point.bound, relaxation.slope)
        self.to_open = np.minimum(self.to_open, np.maximum(point.worth, 0))
        self.to_close = np.minimum(self.to_close, np.maximum(-point.worth, 0))
        if point.bound < target:
            self.router.add(relaxation.split, point.values)
        return point

    def _add_plant_cuts(self, point: Point, best: Routing | None, allowance: float) -> None:
        # Where they close little of the gap and SCIP could take over, a few are enough.
        if self.routes and not self.search.finished and not (self._slow and self.search.suits_scip):
            for cut in plant_cuts(
                self.relaxation, self.routes, point, best, allowance, self._far_apart
            ):
                self.master.add_cut(*cut)
            # These cuts have spent the sites' worth, so it can no longer fix any.
            self.to_open[:] = self.to_close[:] = 0

    def _settle_sites(self) -> None:
        """Strengthen the cuts by branching on sites, for each design that might still be better."""
        search, fruitless = self.search, Counter[bytes]()
        while not (search.proved or self.clock.late):
            self.relaxation.follow_widening()
            processing = self._next_design(search.enough)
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
            return search.enough + 0.01 * tolerance - relaxation.rest(routing)

        def on_sites(site_open: Flags) -> None:
            try_sites(relaxation, root, site_open, routing)

        def on_whole(point: Point) -> None:
            try_sites(relaxation, point, point.values[siting.sites] > 0.5, routing)
            self.router.add(relaxation.split, point.values)
            wholes.append(point)

        root = relaxation.solve(tolerance, target(), looseness=0.05, bound_only=True)
        siting, bound = relaxation.siting, root.bound
        if not siting.limited:
            bound = solve_remainder(siting, root, self.clock, 10 * tolerance, target, on_sites)
        if bound < target():
            how = self.clock, tolerance, target, on_whole, self.nodes
            bound = max(bound, branch_and_bound(siting, root, *how))
        constant = relaxation.priced.constant + min(bound, siting.ceiling)
        self.master.add_cut(constant, relaxation.slope)
        self._next_design(search.objective)
        self.clock.note(f"bound {search.bound:,.2f}")
        if wholes and not search.finished:
            search.widen(np.sum([each.values[siting.beyond] for each in wholes], axis=0) > WHOLE)
        return bound >= target() or bool(wholes)
