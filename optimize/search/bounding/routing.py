"""Prices for the links, from routing known collections through a given set of processors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from optimize.backends.clock import Clock
from optimize.backends.solvers import solve_linear
from optimize.problem.arrays import Flags, Floats, sum_by
from optimize.search.bounding.split import Split


@dataclass(frozen=True, eq=False)
class Routing:
    """About the least that a design can cost, and the prices that would prove it."""

    value: float
    design: Floats  # which processors are open
    processing: Floats
    link_prices: Floats
    site_open: Floats  # of the blend of collections
    strained: bool  # some link could not be met, and `value` holds a penalty for it


class Router:
    """A linear program that blends the solutions of the siting problem seen so far.

    It only proposes prices. Nothing that it gets wrong can make a bound untrue.
    """

    def __init__(self) -> None:
        self.penalty = 10.0
        self._plants: Flags = np.zeros(1, bool)
        self._collections: list[tuple[float, Floats, Floats]] = []

    def add(self, split: Split, values: Floats) -> None:
        """Remember a siting solution by its cost and by what it does to the other rows."""
        siting, program = split.siting, split.formulation.program
        demand = siting.demand[siting.pairs]
        share = np.where(values[siting.pairs] > 1e-3, values[siting.pairs], 0.0)
        unserved = sum_by(demand, share, siting.demands) == 0
        share[np.searchsorted(demand, np.flatnonzero(unserved))] = 1.0
        whole = np.zeros(len(program.cost))
        whole[siting.columns] = values
        whole[siting.pairs] = share / sum_by(demand, share, siting.demands)[demand]
        whole[siting.beyond] = 0
        activity = (program.matrix @ whole)[split.downstream_rows]
        self._collections.append((float(program.cost @ whole), activity, values[siting.sites]))

    def liked(self) -> tuple[Flags, Flags]:
        """The sites and the plants that any solution has used."""
        return np.max([sites for *_, sites in self._collections], axis=0) > 0.02, self._plants

    def route(self, split: Split, processing: Floats, clock: Clock) -> Routing | None:
        """`processing` is the master's solution; its open/close decisions are kept."""
        formulation, rows = split.formulation, split.downstream_rows
        use, whole = formulation.use, formulation.program
        costs, activities, sites = (np.array(part) for part in zip(*self._collections, strict=True))
        guess = np.zeros(len(whole.cost))
        guess[split.processing_columns] = processing
        shut = guess[use.primary_open] < 0.5
        self._plants = self._plants | ~shut
        loaded = np.zeros(len(rows), bool)
        loaded[rows] = activities.any(axis=0)
        needed = loaded[split.balance].reshape(len(use.haul), 1, -1) & ~shut[:, None]

        upper = whole.upper.copy()
        upper[use.haul] *= 2 * needed  # room to spare, so that no haul's own bound takes a price
        decided = whole.integer & split.processing_columns
        program = replace(whole, upper=upper).fixed(decided, np.round(guess[decided]))
        columns = np.ones(len(upper), bool)
        columns[split.siting.columns] = False
        program = replace(program.part(rows, columns), offset=whole.offset)

        # A link may be broken at a penalty, so that there are always prices to be had.
        links = np.flatnonzero(split.links[rows])
        size = (np.abs(activities[-1]) + abs(program.matrix) @ guess[columns])[links]
        size = np.where(
            program.row_lower[links] == program.row_upper[links], use.hauled_kg.sum(), size
        )
        size = np.maximum(size, 1e-3 * size.max() + 1e-9)
        scale = abs(costs[-1]) + np.abs(whole.cost) @ guess + 1
        slack = sparse.csr_array((size, (links, np.arange(len(links)))), (rows.sum(), len(links)))
        first = len(program.cost)
        program = program.with_columns(activities.T, costs, 0.0, 2.0)
        program = program.with_rows((np.arange(len(program.cost)) >= first)[None] * 1.0, 1.0, 1.0)
        slack.resize((len(program.row_lower), len(links)))
        program = program.with_columns(
            sparse.hstack([slack, -slack]), self.penalty * scale, 0.0, 1e3
        )

        outcome = solve_linear(program, clock)
        if outcome.values is None or outcome.prices is None:
            return None
        values, weights, broken = np.split(outcome.values, [first, first + len(costs)])
        prices = np.clip(
            outcome.prices[links],
            np.where(np.isinf(program.row_upper[links]), 0, -np.inf),
            np.where(np.isinf(program.row_lower[links]), 0, np.inf),
        )
        return Routing(
            program.value(outcome.values),
            split.design(processing),
            values[split.processing_columns[columns]],
            _with_shut_plants(split, prices, shut),
            weights @ sites,
            bool(broken.sum() > 1e-7),
        )


def _with_shut_plants(split: Split, link_prices: Floats, shut: Flags) -> Floats:
    """Price each shut plant's intake so that it just fails to attract any site."""
    cost = split.haul_costs(link_prices)
    cheapest = cost[:, ~shut].min(axis=1, keepdims=True, initial=np.inf)
    with np.errstate(invalid="ignore"):
        dearer = np.where(np.isfinite(cost - cheapest), cost - cheapest, np.inf).min(axis=0)
    prices = np.zeros(len(split.links))
    prices[split.links] = link_prices
    shift = np.where(shut[:, None] & np.isfinite(dearer), dearer, 0.0)
    prices[split.formulation.model.rows["intake"].span] += shift.ravel()
    return prices[split.links]
