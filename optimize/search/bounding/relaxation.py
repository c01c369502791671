"""The siting relaxation as the search goes on: its prices, its point and its pairs."""

from dataclasses import dataclass, replace

import numpy as np

from optimize.formulation.model import Family, carried_over
from optimize.problem.arrays import Flags, Floats, Ints
from optimize.search.bounding.remainder import best_among
from optimize.search.bounding.routing import Routing
from optimize.search.bounding.siting import WHOLE, Point, Siting
from optimize.search.bounding.split import Priced, Split
from optimize.search.state import Search

JUMPS = 4
FIRST_LOOK = 150  # iterations before asking whether to widen


@dataclass(frozen=True, eq=False)
class Warmth:
    """Pairs, values and prices by name, so that they carry over to a similar model."""

    counts: Ints
    radius: Floats
    columns: dict[str, Family]
    rows: dict[str, Family]
    values: Floats
    prices: Floats
    design: Floats | None = None  # which processors were open
    far_apart: bool = False

    def fits(self, demands: int, sites: int) -> bool:
        return (len(self.counts), len(self.columns["site_open"].keys)) == (demands, sites)


class Relaxation:
    """Keeps its place when the links are priced anew or the search takes on more pairs."""

    point: Point
    priced: Priced
    link_prices: Floats

    def __init__(self, search: Search, warmth: Warmth | None) -> None:
        self.search, self.split = search, Split(search.formulation)
        if warmth:
            self._take(warmth)
        else:
            self.set_prices(np.zeros(self.split.links.sum()))
            self.point = self.siting.cold_start()

    @property
    def siting(self) -> Siting:
        return self.split.siting

    @property
    def slope(self) -> Floats:
        """What each processing column costs at the present prices."""
        return self.priced.cost[self.split.processing_columns]

    def rest(self, routing: Routing) -> float:
        """All of a cut's value at this routing, but for the siting bound."""
        return self.priced.constant + float(self.slope @ routing.processing)

    def set_prices(self, link_prices: Floats) -> None:
        self.link_prices, self.priced = link_prices, self.split.priced(link_prices)
        self.siting.set_cost(self.priced.cost[self.siting.columns])

    def solve(
        self,
        tolerance: float,
        target: float = np.inf,
        looseness: float = 0.0,
        site_open: Flags | None = None,
        bound_only: bool = False,
    ) -> Point:
        """As `Siting.relax`, widening wherever a pruned pair might be wanted."""
        clock = self.search.clock
        while True:
            siting = self.siting
            sites = (siting.lower, siting.upper) if site_open is None else (site_open, site_open)
            how = (*sites, clock, tolerance, target, looseness, bound_only)
            point = siting.relax(self.point, *how, iterations=FIRST_LOOK)
            rough = abs(point.estimate - point.bound) > tolerance and point.bound < target
            if rough and siting.few_open and not siting.limited and site_open is None:
                point = self._jump(point, tolerance, target)
            hungry = self._starved(point).any() or self._radius(point) is not None
            if not hungry and abs(point.estimate - point.bound) > tolerance:
                point = siting.relax(point, *how)
            if point.bound >= min(target, siting.ceiling):
                return point
            self.point = point
            if (radius := self._radius(point)) is not None:  # its bound was poor for lack of pairs
                self.point = replace(point, prices=point.latest)
            if clock.stopped or not self.search.widen(self._starved(point), radius):
                return point
            self.follow_widening()

    def _jump(self, point: Point, tolerance: float, target: float) -> Point:
        """With few sites open, values creep from one to its rival. SCIP settles that at once."""
        siting, clock = self.siting, self.search.clock
        for _ in range(JUMPS):
            opened = point.values[siting.sites]
            whole = best_among(siting, point, opened > 0.5, clock, tolerance, least=WHOLE)
            if whole is None:
                break
            value = siting.program.value(whole)
            enough = min(target, value - tolerance)
            start = replace(point, values=whole)
            point = siting.relax(
                start, siting.lower, siting.upper, clock, 0.3 * tolerance, enough, iterations=240
            )
            if point.bound >= enough:
                return replace(point, values=whole, estimate=point.bound)
            if whole[siting.beyond].any():  # the pairs must be widened first
                return replace(point, values=whole)
        return point

    def _starved(self, point: Point) -> Flags:
        """The demands to widen: none unless one goes beyond, and then all that are close to it."""
        siting = self.siting
        gone = point.values[siting.beyond] > WHOLE
        if not gone.any():
            return gone
        margin = 0.5 * np.abs(point.prices[: siting.demands])
        close = siting.beyond_costs(point.prices) - point.prices[: siting.demands] < margin
        return gone | (close & (siting.program.upper[siting.beyond] > 0))

    def _radius(self, point: Point) -> Floats | None:
        """Wider radii, if a site pays more for a kg than a pruned pair is known to cost."""
        formulation, siting = self.split.formulation, self.siting
        rate, radius = formulation.use.rate(formulation.goal.measure), formulation.pairs.radius
        subsidy = siting.subsidies(point.latest).max(axis=1) * siting.upper
        lured = (siting.reduced_costs(point.latest)[siting.beyond] < 0) & (
            siting.program.upper[siting.beyond] > 0
        )
        if not rate or not lured.any() or (subsidy <= rate * radius * (1 + 1e-9)).all():
            return None
        return np.asarray(np.maximum(radius, 2 * subsidy / rate))

    def follow_widening(self) -> None:
        if self.split.formulation is not self.search.formulation:
            warmth = self.warmth()
            self.split = Split(self.search.formulation)
            self._take(warmth)

    def warmth(self) -> Warmth:
        formulation, siting = self.split.formulation, self.siting
        model = formulation.model
        values, prices = np.zeros(model.width), np.zeros(model.height)
        values[siting.columns] = self.point.values
        prices[siting.rows], prices[self.split.links] = self.point.prices, self.link_prices
        pairs = formulation.pairs
        return Warmth(
            pairs.counts, pairs.radius, _bare(model.columns), _bare(model.rows), values, prices
        )

    def _take(self, warmth: Warmth) -> None:
        model, program = self.split.formulation.model, self.split.formulation.program
        values = carried_over(warmth.values, warmth.columns, model.columns)
        prices = carried_over(warmth.prices, warmth.rows, model.rows)
        # A neighbour's row may have had a side that this one lacks.
        prices[np.isinf(np.where(prices > 0, program.row_lower, program.row_upper))] = 0
        self.point = Point(values[self.siting.columns], prices[self.siting.rows])
        self.set_prices(prices[self.split.links])


def _bare(families: dict[str, Family]) -> dict[str, Family]:
    """Without the functions, which hold the whole model and cannot be sent to another process."""
    return {name: replace(family, explain=None) for name, family in families.items()}
