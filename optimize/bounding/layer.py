"""Alternates between choosing processors and pricing sites until the bound meets the plan."""

from dataclasses import dataclass, replace

import numpy as np

from optimize.arrays import Flags, Floats, Ints, least_by
from optimize.backends.solvers import solve_with_scip
from optimize.bounding.branching import WHOLE, branch_and_bound, dive
from optimize.bounding.master import Master
from optimize.bounding.routing import Router, Routing
from optimize.bounding.siting import Point
from optimize.bounding.split import Priced, Split
from optimize.formulation import Formulation
from optimize.formulation.model import Family, carried_over
from optimize.program import Program
from optimize.search import Search

MOST_ROUNDS = 200
MOST_NODES = 3_000
PATIENCE = 3  # rounds without progress before a phase gives up


@dataclass(frozen=True, eq=False)
class Warmth:
    """Pairs, values and prices by name, so that they carry over to a similar model."""

    counts: Ints
    columns: dict[str, Family]
    rows: dict[str, Family]
    values: Floats
    prices: Floats

    def fits(self, demands: int, sites: int) -> bool:
        return (len(self.counts), len(self.columns["site_open"].keys)) == (demands, sites)


class Layer:
    """Raises the search's bound and gives it plans."""

    def __init__(self, search: Search, warmth: Warmth | None = None) -> None:
        self.search, self.clock = search, search.clock
        self.split = Split(search.formulation)
        self.master, self.router = Master(self.split), Router()
        self.link_prices = np.zeros(self.split.links.sum())
        self.point: Point
        if warmth:
            self._take(warmth)
        self._set_prices(self.link_prices)
        if not warmth:
            self.point = self.split.siting.cold_start()
        self.best: Routing | None = None
        # For reduced-cost fixing: the bound before any branching, and the least that opening or
        # closing each site adds to any of its cuts.
        self.root_bound = -np.inf
        self.to_open, self.to_close = np.full((2, len(search.network.sites)), np.inf)

    def run(self) -> None:
        self._settle_processors()
        if self.best is None or self.search.proved:
            return
        self._find_plans(self.best)
        if self.search.values is not None:
            self._settle_sites()

    def _settle_processors(self) -> None:
        """Solve the relaxation in which processors are whole but sites may be fractional."""
        search = self.search
        self._add_cut(self.link_prices, 1e-3 * self._rough_size())
        stalled, last = 0, (-np.inf, np.inf)
        for _ in range(MOST_ROUNDS):
            processing = self._next_design()
            self.root_bound = search.bound
            estimate = self.best.value if self.best else np.inf
            allowance = search.allowance(search.bound)
            if processing is None or estimate - search.bound <= 0.3 * allowance:
                if processing is None or (self.best and not self.best.strained):
                    return
                self.router.penalty, self.best = 30 * self.router.penalty, None
            routing = self.router.route(self.split, processing, self.clock.with_grace())
            if routing is None:
                return
            if self.best is None or routing.value < self.best.value:
                self.best = routing
            progress = max(search.bound - last[0], last[1] - self.best.value)
            stalled = 0 if progress > 0.01 * allowance else stalled + 1
            last = search.bound, self.best.value
            self.clock.note(
                f"bound {search.bound:,.2f}, estimate {self.best.value:,.2f} "
                f"{routing.value:,.0f} {np.round(processing[self.master.program.integer][:8]).astype(int)}"
            )
            if stalled > 4 * PATIENCE or self.clock.stopped or self.router.penalty > 1e7:
                return
            self._add_cut(routing.link_prices, 0.1 * allowance, routing)

    def _next_design(self) -> Floats | None:
        first = self.search.bound == -np.inf
        outcome = self.master.solve(self.clock.with_grace() if first else self.clock)
        self.search.raise_bound(outcome.bound)
        program = self.search.formulation.program
        if self.search.bound > program.offset + 2 * np.abs(program.cost) @ program.upper + 1:
            self.search.raise_bound(np.inf)  # dearer than any solution, so there is none
        return None if self.search.proved else outcome.values

    def _rough_size(self) -> float:
        return abs(self.split.siting.program.offset) + float(np.abs(self.point.prices).sum())

    def _add_cut(
        self, link_prices: Floats, tolerance: float, routing: Routing | None = None
    ) -> None:
        """Bound the siting problem at these prices, far enough to rule out the routing's design."""
        self._set_prices(link_prices)
        target = np.inf
        if routing and self.best and routing is not self.best:
            target = self.best.value + 3 * tolerance - self._rest(routing)
        point = self._relax(tolerance, target)
        assert point.worth is not None
        if point.bound >= self.split.siting.ceiling:
            self.search.raise_bound(np.inf)
        self.master.add_cut(self.priced.constant + point.bound, self._slope)
        self.to_open = np.minimum(self.to_open, np.maximum(point.worth, 0))
        self.to_close = np.minimum(self.to_close, np.maximum(-point.worth, 0))
        if point.bound < target:
            self.router.add(self.split, point.values)

    def _relax(self, tolerance: float, target: float = np.inf) -> Point:
        """Relax the siting problem, widening wherever a pruned pair might be wanted."""
        while True:
            siting = self.split.siting
            rough = siting.relax(
                self.point,
                siting.lower,
                siting.upper,
                self.clock,
                tolerance,
                target,
                iterations=150,
            )
            point = rough
            if (
                not self._starved(rough, tolerance).any()
                and abs(rough.estimate - rough.bound) > tolerance
            ):
                point = siting.relax(
                    rough, siting.lower, siting.upper, self.clock, tolerance, target
                )
            if point.bound >= min(target, siting.ceiling):
                return point
            self.point = point
            if self.clock.stopped or not self.search.widen(self._starved(point, tolerance)):
                return point
            self._follow_widening()

    def _starved(self, point: Point, tolerance: float) -> Flags:
        """The demands to widen: none while few go beyond, and otherwise all that are close to it."""
        siting = self.split.siting
        pruned = siting.program.upper[siting.beyond] > 0
        if not (point.values[siting.beyond] > WHOLE).any():
            return pruned & False
        margin = 0.5 * np.abs(point.prices[: siting.demands])
        close = siting.reduced_costs(point.prices)[siting.beyond] < margin
        return pruned & (close | (point.values[siting.beyond] > WHOLE))

    def _set_prices(self, link_prices: Floats) -> None:
        self.link_prices = link_prices
        self.priced: Priced = self.split.priced(link_prices)
        self.split.siting.set_cost(self.priced.cost[self.split.siting.columns])

    @property
    def _slope(self) -> Floats:
        return self.priced.cost[self.split.processing_columns]

    def _rest(self, routing: Routing) -> float:
        """All of a cut's value at this routing, but for the siting bound."""
        return self.priced.constant + float(self._slope @ routing.processing)

    def _design(self, routing: Routing) -> Floats:
        design = self.split.formulation.design
        return routing.processing[design - np.argmax(self.split.processing_columns)]

    def _find_plans(self, routing: Routing) -> None:
        """Dive for whole sites. If that is not good enough, let SCIP search near the relaxation."""
        search = self.search
        tolerance = 0.1 * search.allowance(routing.value)
        self._set_prices(routing.link_prices)
        root = self._relax(tolerance)
        sites = self.split.siting.sites
        whole = dive(self.split.siting, root, self.clock, tolerance)
        dived = whole.values[sites] > (WHOLE if self.clock.stopped else 0.5)
        opened = [root.values[sites], routing.site_open, dived]
        self._try(whole, dived, routing)
        self._follow_widening()
        if search.finished:
            return
        formulation = search.formulation
        least, most = np.min(opened, axis=0), np.max(opened, axis=0)
        agreed = (most < WHOLE) | (least > 1 - WHOLE)
        program = formulation.program.fixed(formulation.use.beyond, 0.0)
        program = program.fixed(formulation.design, np.round(self._design(routing)))
        program = program.fixed(formulation.use.site_open[agreed], dived[agreed])
        if search.values is None:
            values = solve_with_scip(program, self.clock, search.wanted_gap, node_limit=50).values
            if values is not None:
                search.try_plan(values[formulation.use.site_open] > 0.5, values[formulation.design])
                self._follow_widening()

    def _try(self, point: Point, site_open: Flags, routing: Routing) -> None:
        """Make a plan with these sites, on the pairs that the point's prices favour if possible."""
        search, siting, design = self.search, self.split.siting, self._design(routing)
        demand, reduced = (
            siting.demand[siting.pairs],
            siting.reduced_costs(point.prices)[siting.pairs],
        )
        cheapest = least_by(
            demand, np.where(site_open[siting.site], reduced, np.inf), siting.demands
        )
        margin = 0.1 * float(np.abs(point.prices[: siting.demands]).mean())
        idle = (reduced > cheapest[demand] + margin) & (point.values[siting.pairs] < 1e-4)

        def narrow(program: Program) -> Program:
            if search.formulation is not self.split.formulation:
                return program
            return program.fixed(np.flatnonzero(idle & (program.lower[siting.pairs] == 0)), 0.0)

        if not search.try_plan(site_open, design, narrow):
            search.try_plan(site_open, design)

    def _settle_sites(self) -> None:
        """Strengthen the cuts by branching on sites, for each design that might still be better."""
        search, tried = self.search, []
        while not search.finished:
            self._follow_widening()
            processing = self._next_design()
            routing = processing is not None and self.router.route(
                self.split, processing, self.clock
            )
            if (
                not routing
                or tried.count(key := self._design(routing).round().tobytes()) >= PATIENCE
            ):
                return
            tried.append(key)
            if not self._branch(routing):
                return

    def _branch(self, routing: Routing) -> bool:
        """Says whether the branching came to an end by itself."""
        search = self.search
        tolerance = 0.1 * search.allowance(search.objective)
        self._set_prices(routing.link_prices)

        def target() -> float:
            return (
                search.objective - 0.99 * search.allowance(search.objective) - self._rest(routing)
            )

        def on_whole(point: Point) -> None:
            self._try(point, point.values[siting.sites] > 0.5, routing)
            self.router.add(self.split, point.values)
            wholes.append(point)

        wholes: list[Point] = []
        root = self._relax(tolerance, target())
        siting = self.split.siting
        bound = branch_and_bound(siting, root, self.clock, tolerance, target, on_whole, MOST_NODES)
        self.master.add_cut(self.priced.constant + min(bound, siting.ceiling), self._slope)
        self._next_design()
        self.clock.note(f"bound {search.bound:,.2f}")
        if not search.finished:
            search.widen(
                sum((each.values[siting.beyond] for each in wholes), np.zeros(siting.demands))
                > WHOLE
            )
        return bound >= target() or bool(wholes)

    def _follow_widening(self) -> None:
        if self.split.formulation is not self.search.formulation:
            warmth = self.warmth()
            self.split = Split(self.search.formulation)
            self._take(warmth)
            self._set_prices(self.link_prices)

    def warmth(self) -> Warmth:
        formulation, siting = self.split.formulation, self.split.siting
        model = formulation.model
        values, prices = np.zeros(model.width), np.zeros(model.height)
        values[siting.columns] = self.point.values
        prices[siting.rows], prices[self.split.links] = self.point.prices, self.link_prices
        prices[model.rows["pair_needs_site"].span] = self.point.rents
        return Warmth(
            formulation.pairs.counts, _bare(model.columns), _bare(model.rows), values, prices
        )

    def _take(self, warmth: Warmth) -> None:
        model, siting = self.split.formulation.model, self.split.siting
        values = carried_over(warmth.values, warmth.columns, model.columns)
        prices = carried_over(warmth.prices, warmth.rows, model.rows)
        rents = prices[model.rows["pair_needs_site"].span]
        self.point = Point(values[siting.columns], prices[siting.rows], rents)
        self.link_prices = prices[self.split.links]

    def priced_costs(self) -> Floats:
        """Each column's cost at the prices of the best design."""
        self._follow_widening()
        return self.split.priced(self.best.link_prices if self.best else self.link_prices).cost

    def shrink(self, formulation: Formulation) -> Program:
        """The model without the sites and designs that cannot beat the best plan."""
        program, room = formulation.program, self.search.objective - self.root_bound
        if not np.isfinite(room):
            return program
        room += 1e-7 * abs(self.search.objective)
        free = program.lower[formulation.use.site_open] < program.upper[formulation.use.site_open]
        closed, opened = free & (self.to_open > room), free & (self.to_close > room)
        self.clock.note(
            f"fixed {closed.sum()} sites closed and {opened.sum()} open, of {free.sum()}"
        )
        program = program.fixed(formulation.use.site_open[closed], 0.0)
        program = program.fixed(formulation.use.site_open[opened], 1.0)
        cuts = np.zeros((len(self.master.slopes), len(program.cost)))
        cuts[:, formulation.part == 2] = self.master.slopes
        limit = self.root_bound + room - np.array(self.master.constants)
        return program.with_rows(cuts, -np.inf, limit)


def _bare(families: dict[str, Family]) -> dict[str, Family]:
    return {name: replace(family, explain=None) for name, family in families.items()}
