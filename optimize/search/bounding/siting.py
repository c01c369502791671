"""The siting problem: which sites open and who goes where, with everything downstream priced in."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from optimize.backends.clock import Clock
from optimize.backends.sparse_program import priced_sides
from optimize.formulation import Formulation
from optimize.problem.arrays import Flags, Floats, Ints, least_by, sum_by
from optimize.search.bounding.pdhg import Pdhg

CHECK_EVERY = 30  # iterations between two evaluations of the bound
MARGIN = 0.25  # a pair is worked on if it is dearer than its demand's price by less than this share
SPARE_PAIRS = 5  # about the most that the margin adds for each demand


@dataclass(frozen=True, eq=False)
class Point:
    """An approximate solution of the linear relaxation, and the true bound that its prices give."""

    values: Floats
    prices: Floats  # of the siting rows
    rents: Floats  # [pair]: the prices of `share ≤ open`
    bound: float = -np.inf
    estimate: float = np.inf
    worth: Floats | None = None  # [site]: what opening it adds to the bound


class Siting:
    """The columns and rows that involve sites and residents only.

    The bound is Lagrangian. Every row but `share ≤ open` is priced, and then each site stands
    alone: it is worth its fixed cost less all that its pairs gain at those prices.
    """

    def __init__(self, formulation: Formulation, columns: Ints, rows: Flags) -> None:
        model, use, whole = formulation.model, formulation.use, formulation.program
        rows = rows.copy()
        for name in ("pair_needs_site", "landed", "landing_needs_site"):
            rows[model.rows[name].span] = False
        self.columns, self.rows = columns, np.flatnonzero(rows)
        self.program = whole.part(self.rows, columns)
        self.by_column = self.program.matrix.tocsc()
        # The first columns are the shares, and the first rows assign the demands.
        self.site, self.demands = formulation.pairs.site, len(use.beyond)
        self.pairs, self.choices = slice(len(self.site)), slice(len(self.site) + self.demands)
        self.demand = np.append(formulation.pairs.demand, np.arange(self.demands))  # [choice]
        self.beyond, self.sites = (model.columns[name].span for name in ("beyond", "site_open"))
        self.land, self._supply_kg = use.land, formulation.pairs.demands.supply_kg
        self.lower = self.program.lower[self.sites] > 0
        self.upper = self.program.upper[self.sites] > 0
        self.ceiling = self.program.ceiling

    def set_cost(self, cost: Floats) -> None:
        """Take each demand's cheapest pair out as a constant, which keeps the prices small."""
        cheapest = least_by(self.demand[self.pairs], cost[self.pairs], self.demands)
        cost = cost.copy()
        cost[self.choices] -= cheapest[self.demand]
        self.program = replace(self.program, cost=cost, offset=float(cheapest.sum()))
        self.ceiling = self.program.ceiling

    def cold_start(self) -> Point:
        """Price each demand at about its third nearest site."""
        demand, cost = self.demand[self.pairs], self.program.cost[self.pairs]
        rank = np.arange(len(demand)) - np.searchsorted(demand, demand)
        prices = np.zeros(len(self.rows))
        prices[: self.demands] = sum_by(demand, cost * (rank < 4) / 4, self.demands)
        return Point(np.zeros(len(self.columns)), prices, np.zeros(len(demand)))

    def reduced_costs(self, prices: Floats) -> Floats:
        """With mass that goes beyond the pairs landing at the site where it is cheapest."""
        reduced: Floats = self.program.cost - self.by_column.T @ prices
        landing = np.where(self.program.upper[self.land] > 0, reduced[self.land], np.inf)
        cheapest = np.nan_to_num(landing.min(axis=0), posinf=0.0)
        reduced[self.land] -= cheapest
        reduced[self.beyond] += self._supply_kg @ cheapest
        return reduced

    def bound(self, prices: Floats, lower: Flags, upper: Flags) -> tuple[float, Floats]:
        """The bound when the sites in `lower` are open and only those in `upper` may be.

        Also gives each site's worth. It holds for all pairs, whatever the prices.
        """
        program, reduced = self.program, self.reduced_costs(prices)
        gain = reduced * np.where(reduced > 0, program.lower, program.upper)
        worth = reduced[self.sites] + sum_by(self.site, gain[self.pairs], len(lower))
        gain[self.pairs] = 0
        gain[self.sites] = worth * np.where(worth > 0, lower, upper)
        sides = priced_sides(prices, program.row_lower, program.row_upper)
        return program.offset + sides + float(gain.sum()), worth

    def relax(
        self,
        start: Point,
        lower: Flags,
        upper: Flags,
        clock: Clock,
        tolerance: float,
        target: float = np.inf,
        looseness: float = 0.0,
        iterations: int = 3_000,
    ) -> Point:
        """Improve the prices until the bound reaches `target` or is within `tolerance` of its best.

        With `looseness`, an error of that share of the distance to the target is accepted too.
        """
        bound, worth = self.bound(start.prices, lower, upper)
        best = latest = replace(start, bound=bound, worth=worth, estimate=np.inf)
        target = min(target, self.ceiling)
        work = None
        for _ in range(0, iterations, CHECK_EVERY):
            if best.bound >= target or (work and clock.stopped):
                break
            work = work or _WorkingSet(self, latest, lower, upper)
            latest = work.advance()
            bound, worth = self.bound(latest.prices, lower, upper)
            if bound > best.bound:
                best = replace(latest, bound=bound, worth=worth)
            error = abs(latest.estimate - best.bound)
            if error <= max(tolerance, looseness * (target - best.bound)):
                break
            if work.is_missing(self.reduced_costs(latest.prices), 0.1 * error):
                work = None
        return replace(best, values=latest.values, estimate=latest.estimate)


class _WorkingSet:
    """The linear relaxation on only those pairs that the present prices make worth a look."""

    def __init__(self, siting: Siting, point: Point, lower: Flags, upper: Flags) -> None:
        self.siting, program = siting, siting.program
        reduced, choices, demand = siting.reduced_costs(point.prices), siting.choices, siting.demand
        least, most = program.lower.copy(), program.upper.copy()
        least[siting.sites], most[siting.sites] = lower, upper
        most[siting.pairs] *= upper[siting.site]
        most[siting.land] = 0
        allowed = most[choices] > least[choices]

        price = np.abs(point.prices[: siting.demands])
        typical = max(float(price.mean()), 1e-3 * float(np.abs(program.cost[choices]).mean()), 1e-9)
        cheapest = least_by(demand, np.where(allowed, reduced[choices], np.inf), siting.demands)
        dearer = (reduced[choices] - np.maximum(cheapest, 0)[demand]) / (price + typical)[demand]
        margin = _margin(dearer[allowed], siting.demands)
        self.left_out = allowed & (dearer > margin) & (point.values[choices] < 1e-4)
        most[choices][self.left_out] = 0

        cost = program.cost.copy()
        cost[siting.beyond] = (
            reduced[siting.beyond] + (siting.by_column.T @ point.prices)[siting.beyond]
        )
        self.linked = np.flatnonzero((most[siting.pairs] > 0) & ~lower[siting.site])
        row = np.arange(len(self.linked))
        columns = np.append(self.linked, siting.sites.start + siting.site[self.linked])
        links = sparse.csr_array(
            (np.repeat([1.0, -1.0], len(row)), (np.tile(row, 2), columns)), (len(row), len(cost))
        )
        whole = replace(program, cost=cost, lower=least, upper=most).with_rows(links, -np.inf, 0.0)
        free, self.rows, self.columns = whole.without_fixed()
        self.least = least
        prices = np.append(point.prices, -point.rents[self.linked])
        self.method = Pdhg(free, point.values[self.columns], prices[self.rows], 2 * typical)

    def advance(self) -> Point:
        self.method.advance(CHECK_EVERY)
        values, prices = self.least.copy(), np.zeros(len(self.rows))
        values[self.columns], prices[self.rows] = self.method.values, self.method.prices
        count, rents = len(self.siting.rows), np.zeros(len(self.siting.site))
        rents[self.linked] = -prices[count:]
        return Point(values, prices[:count], rents, estimate=self.method.estimate())

    def is_missing(self, reduced: Floats, tolerance: float) -> bool:
        """Whether pairs left out have become attractive enough to matter."""
        return bool(-np.minimum(reduced[self.siting.choices][self.left_out], 0).sum() > tolerance)


def _margin(dearer: Floats, demands: int) -> float:
    """Narrower than `MARGIN` where that would let in a crowd, as it does with few open sites."""
    most = int(1.1 * (dearer <= 0).sum()) + SPARE_PAIRS * demands
    return MARGIN if (dearer <= MARGIN).sum() <= most else float(np.partition(dearer, most)[most])
