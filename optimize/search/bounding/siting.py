"""The siting problem: which sites open and who goes where, with everything downstream priced in."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from optimize.backends.clock import Clock
from optimize.backends.sparse_program import Program, priced_sides
from optimize.formulation import Formulation
from optimize.problem.arrays import Flags, Floats, Ints, least_by, sum_by
from optimize.search.bounding.pdhg import Pdhg

WHOLE = 0.02  # a site this near to 0 or 1 counts as decided
CHECK_EVERY = 30  # iterations between two evaluations of the bound
# A pair is worked on if its cost is within a share of its demand's price: a smaller one as the
# prices settle. A shut site is worked on if its pairs' gains are within a share of its cost.
MARGINS = (0.04, 0.25)
SITE_MARGIN = 0.07
SPARE_PAIRS = 5  # about the most that the margin adds for each demand
FEW_OPEN = 6  # sites for each that may open, from which many are near rivals
SINGLE_PRECISION = 2e-6  # of all that the demands are priced at: the error that it can reach
OVERHEAD = 15_000  # an iteration's own cost, in matrix entries


def _unknown() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Point:
    """An approximate solution of the linear relaxation, and the true bound that its prices give."""

    values: Floats
    prices: Floats  # of the siting rows
    bound: float = -np.inf
    estimate: float = np.inf
    worth: Floats = field(default_factory=_unknown)  # [site]: what opening it adds to the bound
    rents: Floats = field(default_factory=_unknown)  # [site]: what its pairs gain
    latest: Floats = field(default_factory=_unknown)  # the prices that go with `values`
    reduced: Floats = field(default_factory=_unknown)  # [column]: its cost at these prices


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
        self.land, self.supply_kg = use.land, formulation.pairs.demands.supply_kg
        self.lower = self.program.lower[self.sites] > 0
        self.upper = self.program.upper[self.sites] > 0
        self._landing = self.by_column[:, self.land.ravel()].T
        most = model.rows.get("most sites")
        self._most = np.searchsorted(self.rows, most.span.start) if most else -1
        self._spacing = self.upper.sum() / max(self.program.row_upper[self._most], 1) if most else 1
        self._held = np.flatnonzero(self.program.lower)
        pair = np.arange(len(self.site) + 1)
        self._by_site = sparse.csc_array(
            (np.ones(len(self.site)), self.site, pair), (len(self.lower), len(self.site))
        )
        matrix, sides = self.program.matrix, (self.program.row_lower, self.program.row_upper)
        self.row_size = np.maximum(abs(matrix).max(axis=1).toarray(), 1e-9)
        # Rows that count what arrives at sites, by the pairs or from beyond them.
        self.touches_choices: Flags = np.zeros(len(self.rows), bool)
        self.touches_choices[self._landing.indices] = True
        self.touches_choices[self.by_column.indices[: self.by_column.indptr[self.choices.stop]]] = (
            True
        )
        # Rows that count sites, and nothing else.
        counts = self.by_column[:, self.sites].tocsr()
        self.counting: Flags = np.diff(counts.indptr) == np.diff(matrix.indptr)
        self.counts, self.least_counts = counts[self.counting], sides[0][self.counting]
        # Rows that come by the thousand, of which few bind.
        lazy = np.zeros(model.height, bool)
        for family in model.rows.values():
            lazy[family.span] = family.lazy
        self.lazy = lazy[self.rows]
        # Whether any row but its own stands between a demand and the open site that it prefers.
        self.limited = bool((self.touches_choices & ~self.lazy)[self.demands :].any())
        # For each column after the sites: the lower sides, then upper sides, that may raise it.
        others = self.by_column[:, self.sites.stop :].T
        self.raising = sparse.hstack([others > 0, others < 0], format="csr", dtype=float)

    def set_cost(self, cost: Floats) -> None:
        """Take each demand's cheapest pair out as a constant, which keeps the prices small."""
        cheapest = least_by(self.demand[self.pairs], cost[self.pairs], self.demands)
        cost = cost.copy()
        cost[self.choices] -= cheapest[self.demand]
        self.program = replace(self.program, cost=cost, offset=float(cheapest.sum()))
        self.ceiling = self.program.ceiling
        self.least_price = max(1e-3 * float(np.abs(cost[self.choices]).mean()), 1e-9)

    def cold_start(self) -> Point:
        """Price each demand at about the site where one is likely to be open."""
        demand, cost = self.demand[self.pairs], self.program.cost[self.pairs]
        rank = np.arange(len(demand)) - np.searchsorted(demand, demand)
        if (
            not self.has_most and not (self.program.cost[self.sites] > 0).any()
        ):  # all may as well open
            values, best = np.zeros(len(self.columns)), np.flatnonzero(cost == 0)
            values[self.sites] = self.upper
            values[best[np.diff(demand[best], prepend=-1) > 0]] = 1
            return Point(values, np.zeros(len(self.rows)))
        prices, far = np.zeros(len(self.rows)), max(4, round(2 * self._spacing))
        prices[: self.demands] = sum_by(demand, cost * (rank < far) / far, self.demands)
        point = Point(np.zeros(len(self.columns)), prices)
        if self.few_open:  # the limit on their number is priced so that half are worth opening
            prices[self._most] = min(np.median(self.at(point, self.lower, self.upper).worth), 0)
        return point

    def reduced_costs(self, prices: Floats) -> Floats:
        """With mass that goes beyond the pairs landing at the site where it is cheapest."""
        reduced: Floats = self.program.cost - self.by_column.T @ prices
        cheapest = self.landing(prices)
        reduced[self.land] -= cheapest
        reduced[self.beyond] += self.supply_kg @ cheapest
        return reduced

    @property
    def has_most(self) -> bool:
        return bool(self._most >= 0)

    @property
    def few_open(self) -> bool:
        return bool(self._spacing > FEW_OPEN)

    def served(self, values: Floats) -> Floats:
        """These values of whole sites, with each demand at its cheapest choice."""
        cost = np.append(self.program.cost[self.pairs], self.beyond_costs(np.zeros(len(self.rows))))
        there = np.append(values[self.sites][self.site], self.program.upper[self.beyond]) > 0.5
        choice = np.flatnonzero(there)
        choice = choice[np.lexsort((cost[choice], self.demand[choice]))]
        served = values.copy()
        served[choice[np.diff(self.demand[choice], prepend=-1) > 0]] = 1.0
        return served

    def beyond_costs(self, prices: Floats) -> Floats:
        """[demand]: what it costs to go beyond and land, with no site paying for the mass."""
        return self.program.cost[self.beyond] + self.supply_kg @ self.landing(prices, False)

    def subsidies(self, prices: Floats) -> Floats:
        """[site, product]: what the rows pay for a kg that lands there, as a minimum does."""
        return np.asarray(self._landing @ prices).reshape(self.land.shape)

    def landing(self, prices: Floats, subsidized: bool = True) -> Floats:
        """[product]: the least that it costs a kg to land."""
        paid = np.minimum(self.subsidies(prices), np.inf if subsidized else 0.0)
        cost = np.where(
            self.program.upper[self.land] > 0, self.program.cost[self.land] - paid, np.inf
        )
        return np.asarray(np.nan_to_num(cost.min(axis=0), posinf=0.0))

    def at(self, point: Point, lower: Flags, upper: Flags) -> Point:
        """The point with its bound, when the sites in `lower` are open and only `upper` may be.

        It holds for all pairs, whatever the prices.
        """
        program, reduced = self.program, self.reduced_costs(point.prices)
        gain = np.minimum(reduced, 0) * program.upper
        gain[self._held] += np.maximum(reduced[self._held], 0) * program.lower[self._held]
        rents = -(self._by_site @ gain[self.pairs])
        worth = reduced[self.sites] - rents
        gain[self.sites] = worth * np.where(worth > 0, lower, upper)
        sides = priced_sides(point.prices, program.row_lower, program.row_upper)
        bound = program.offset + sides + float(gain[self.pairs.stop :].sum())
        return replace(point, bound=bound, worth=worth, rents=rents, reduced=reduced)

    def relax(
        self,
        start: Point,
        lower: Flags,
        upper: Flags,
        clock: Clock,
        tolerance: float,
        target: float = np.inf,
        looseness: float = 0.0,
        bound_only: bool = False,
        iterations: int = 3_000,
    ) -> Point:
        """Improve the prices until the bound reaches `target` or is within `tolerance` of its best.

        With `looseness`, an error of that share of the distance to the target is accepted too.
        """
        best = latest = replace(self.at(start, lower, upper), estimate=np.inf)
        target = min(target, self.ceiling)
        iterations = min(iterations, 180 + len(self.site))  # SCIP soon finishes a tiny problem
        work, weight, renewal, bounds = None, 0.0, 2 * CHECK_EVERY, []
        for done in range(CHECK_EVERY, iterations + 1, CHECK_EVERY):
            if best.bound >= target or (done > CHECK_EVERY and clock.stopped):
                break
            work = work or _WorkingSet(self, latest, lower, upper, tolerance, weight)
            latest = self.at(work.advance(), lower, upper)
            clock.spend(CHECK_EVERY * work.size + 5 * self.by_column.nnz)
            if latest.bound > best.bound:
                best = latest
            error, missing = abs(latest.estimate - best.bound), work.missing(latest)
            enough = max(tolerance, looseness * (target - best.bound))
            # The bound often settles long before the values do.
            bounds.append(best.bound)
            settled = len(bounds) > 5 and best.bound - bounds[len(bounds) // 2] < 0.3 * enough
            opened = latest.values[self.sites]
            settled &= bound_only or np.abs(opened - opened.round()).max() < WHOLE
            if max(error / (10 if settled else 1), missing) <= enough:
                break
            if missing > 0.2 * error or done >= renewal:
                weight = work.method.weight
                work, renewal = None, 2 * done + 2 * CHECK_EVERY
        return replace(best, values=latest.values, estimate=latest.estimate, latest=latest.prices)


class _WorkingSet:
    """The linear relaxation on only the sites, pairs and rows that are worth a look just now."""

    def __init__(
        self,
        siting: Siting,
        point: Point,
        lower: Flags,
        upper: Flags,
        tolerance: float,
        weight: float,
    ) -> None:
        self.siting, program = siting, siting.program
        least, most = program.lower.copy(), program.upper.copy()
        self.idle_sites = upper & ~lower & _unpromising(siting, point)
        least[siting.sites], most[siting.sites] = lower, upper & ~self.idle_sites
        most[siting.pairs] *= most[siting.sites][siting.site]
        most[siting.land] = 0
        prices = np.abs(point.prices[: siting.demands])
        typical = max(float(prices.mean()), siting.least_price)
        scale, error = prices + typical, abs(point.estimate - point.bound)
        margin = 0.12 if np.isinf(error) else float(np.clip(30 * error / scale.sum(), *MARGINS))
        self.idle_choices = _dear(siting, point, most > least, scale, margin)
        most[self.idle_choices] = 0

        # A row is left out while it is met and has no price, and so is all that only it calls for.
        self.idle_rows = siting.lazy & (point.prices == 0) & (self._breach(point.values) < 1e-4)
        row_lower = np.where(self.idle_rows, -np.inf, program.row_lower)
        row_upper = np.where(self.idle_rows, np.inf, program.row_upper)
        others = slice(siting.sites.stop, None)
        wanted = siting.raising @ np.append(np.isfinite(row_lower), np.isfinite(row_upper))
        most[others] = np.where(
            (wanted > 0) | (program.cost[others] < 0), most[others], least[others]
        )

        # A pair that gains much is as full as its site is open, so it joins the site's column.
        free = most > least
        pair = np.flatnonzero(free[siting.pairs] & ~lower[siting.site])
        site = siting.sites.start + siting.site[pair]
        full = point.reduced[pair] < -0.7 * margin * scale[siting.demand[pair]]
        full &= (point.values[pair] > point.values[site] - 0.02) & point.values.any()
        self.full_pairs, linked = pair[full], pair[~full]
        free[self.full_pairs] = False
        self.columns, position = np.flatnonzero(free), np.cumsum(free, dtype=np.int32) - 1
        self.spread = sparse.coo_array(
            (
                np.ones(len(self.columns) + full.sum()),
                (
                    np.append(self.columns, self.full_pairs).astype(np.int32),
                    position[np.append(self.columns, site[full])],
                ),
            ),
            (len(free), len(self.columns)),
        ).tocsc()
        self.fixed, self.rows = np.where(free, 0, least), np.flatnonzero(~self.idle_rows)
        cost = program.cost.copy()
        cost[siting.beyond] = siting.beyond_costs(point.prices)
        used = program.matrix @ self.fixed
        ends = position[np.column_stack([linked, site[~full]]).ravel()]
        starts = np.arange(0, len(ends) + 1, 2, dtype=np.int32)
        links = np.tile([1.0, -1.0], len(linked)), ends, starts
        reduced = Program(
            cost @ self.spread,
            (siting.by_column @ self.spread).tocsr()[self.rows],
            (row_lower - used)[self.rows],
            (row_upper - used)[self.rows],
            least[self.columns],
            most[self.columns],
            program.integer[self.columns],
            program.offset + float(cost @ self.fixed),
        ).with_rows(sparse.csr_array(links, (len(linked), len(self.columns))), -np.inf, 0.0)
        start = np.append(point.prices[self.rows], np.minimum(point.reduced[linked], 0))
        fine = tolerance < SINGLE_PRECISION * typical * siting.demands
        weight = typical * (weight / typical) ** 0.8 if weight else typical
        self.method = Pdhg(reduced, point.values[self.columns], start, weight, 1.5 * typical, fine)
        self.size = reduced.matrix.nnz + OVERHEAD

    def advance(self) -> Point:
        self.method.advance(CHECK_EVERY)
        values, prices = (
            self.fixed + self.spread @ self.method.values,
            np.zeros(len(self.idle_rows)),
        )
        prices[self.rows] = self.method.prices[: len(self.rows)]
        return Point(values, prices, estimate=self.method.estimate())

    def missing(self, point: Point) -> float:
        """About how much is lost by what has been left out."""
        gains = np.append(point.reduced[self.idle_choices], point.worth[self.idle_sites])
        lost = -np.minimum(gains, 0).sum()
        lost += np.maximum(point.reduced[self.full_pairs], 0) @ point.values[self.full_pairs]
        if self.idle_rows.any():
            breach = self._breach(point.values)[self.idle_rows]
            lost += self.method.weight * breach[breach > 1e-3].sum()
        return float(lost)

    def _breach(self, values: Floats) -> Floats:
        program = self.siting.program
        if not self.siting.lazy.any():
            return np.zeros(len(program.row_lower))
        activity = program.matrix @ values
        breach = np.maximum(program.row_lower - activity, activity - program.row_upper)
        return np.asarray(breach / self.siting.row_size)


def _unpromising(siting: Siting, point: Point) -> Flags:
    """Shut sites whose pairs' gains fall well short of their cost, and that no row calls for."""
    opened = point.values[siting.sites]
    needed = siting.counts.T @ (siting.counts @ opened < siting.least_counts - 0.5) > 0
    return np.asarray(
        (opened < 1e-3) & ~needed & (point.worth > SITE_MARGIN * point.rents) & opened.any()
    )


def _dear(siting: Siting, point: Point, free: Flags, scale: Floats, margin: float) -> Ints:
    """The unused choices that cost well above their demand's price."""
    choices = np.flatnonzero(free[siting.choices])
    demand, reduced = siting.demand[choices], point.reduced[choices]
    cheapest = least_by(demand, reduced, siting.demands)
    dearer = (reduced - np.maximum(cheapest, 0)[demand]) / scale[demand]
    # The margin is narrower where it would let in a crowd, as it does with few open sites.
    most = int(1.1 * (dearer <= 0).sum()) + SPARE_PAIRS * siting.demands
    if (dearer <= margin).sum() > most:
        margin = np.partition(dearer, most)[most]
    return choices[(dearer > margin) & (point.values[choices] < 1e-4)]
