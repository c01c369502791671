"""What each area would add to a cut by sending a product to each plant.

A cut charges every kg at its cheapest haul, as though any plant could have any amount at that
price. The reduced costs that its bound leaves out say what the other routes cost.
"""

from collections.abc import Iterator

import numpy as np

from optimize.formulation import Formulation
from optimize.problem.arrays import Flags, Floats, least_by, sum_by
from optimize.search.bounding.relaxation import Relaxation
from optimize.search.bounding.siting import Point, Siting

LOOKS = (64, 256)  # how many sites are looked at, for areas whose pruned pairs matter
BATCH = 200_000  # pairs at a time, to bound the memory


class Routes:
    """Remembers, from one cut to the next, what it has learned about pruned pairs."""

    def __init__(self, formulation: Formulation) -> None:
        network, demands = formulation.network, formulation.pairs.demands
        self._kept = 1 - network.sites.resale_fraction
        self.kg = demands.supply_kg * self._kept  # [demand, product], as hauled
        self._total_kg = np.maximum(self.kg.sum(axis=1), 1e-9)
        car = network.sites.charges[formulation.goal.measure].transport
        journeys = network.areas.journeys[demands.area] * network.dedicated_fraction.min()
        self._drive = car * journeys / self._total_kg  # [demand], for each kg and km
        haul = formulation.program.cost[formulation.use.haul[:, :, 0]]
        self._haul = np.where(np.isfinite(network.haul_km), haul, np.inf).T  # [plant, site]
        # [plant, demand]: no kg gets there by a pruned pair for less, in driving and freight.
        self._pruned = np.zeros((len(self._haul), len(demands)))
        self._looked = np.zeros(len(demands), bool)

    def nearest_hauls(self, formulation: Formulation) -> Floats:
        """[plant, demand]: what a kg costs to haul from the demand's nearest site."""
        pairs = formulation.pairs
        first = np.unique(pairs.demand, return_index=True)[1]
        return np.nan_to_num(self._haul[:, pairs.site[first]], posinf=1e9)

    def extra_costs(
        self, relaxation: Relaxation, point: Point
    ) -> tuple[float, list[tuple[int, Floats]]]:
        """A constant, and for each product the cost of a kg, [plant, demand].

        Their total, over where the kg go, may be added to the point's bound.
        """
        siting, formulation = relaxation.siting, relaxation.split.formulation
        use, program = formulation.use, formulation.program
        constant, detour = _detours(siting, point, self._total_kg)
        longer = np.maximum(relaxation.priced.cost[use.haul], 0).transpose(2, 1, 0)
        longer = np.where(np.isfinite(self._haul), longer, np.inf)  # [product, plant, site]
        landing = np.where(program.upper[use.land] > 0, point.reduced[use.land], np.inf)
        # A site's charge for landing stands for driving, so it is spread over the kg as that is.
        charge = use.landing_charge(formulation.goal.measure)
        landing = ((landing - charge[:, None]) / np.maximum(self._kept, 1e-9)).T[:, None] + longer
        # Costs stop here, so that the pairs with a dearer detour need no look.
        most = longer[np.isfinite(longer)].max(initial=0)
        near, beyond = detour[siting.pairs] < most, detour[siting.beyond]
        costs = []
        for product in np.flatnonzero(self.kg.any(axis=0)).tolist():
            pairs = np.flatnonzero(near & (self.kg[:, product] > 0)[siting.demand[siting.pairs]])
            demands, starts = np.unique(siting.demand[pairs], return_index=True)
            extra = np.full(self._pruned.shape, most)
            if len(pairs):
                routes = longer[product].take(siting.site[pairs], axis=1) + detour[pairs]
                extra[:, demands] = np.minimum(np.minimum.reduceat(routes, starts, axis=1), most)
            charged = landing[product] + charge / self._kept.max()
            anywhere = beyond + charged.min(axis=1, keepdims=True)
            self._look(formulation, (anywhere < 0.8 * extra).any(axis=0))
            if self._kept.all() or not charge.any():
                far = beyond + self._by_pruned_pairs(formulation, landing[product])
                anywhere = np.maximum(anywhere, far)
            costs.append((product, np.minimum(extra, anywhere)))
        return constant, costs

    def _by_pruned_pairs(self, formulation: Formulation, landing: Floats) -> Floats:
        """What a pruned route costs over going beyond. Its drive and haul are known together."""
        rest = landing - np.where(np.isfinite(self._haul), self._haul, 0.0)
        beyond_km = np.nan_to_num(formulation.pairs.beyond_km, posinf=0.0)
        return np.asarray(self._pruned - self._drive * beyond_km + rest.min(axis=1, keepdims=True))

    def _look(self, formulation: Formulation, wanted: Flags) -> None:
        network, pairs = formulation.network, formulation.pairs
        pending = np.flatnonzero(wanted & ~self._looked)
        self._looked |= wanted
        for count in np.minimum(LOOKS, len(network.sites)).tolist():
            unsure = [pending[:0]]
            for batch in _batches(pending, BATCH // count):
                site, km = network.reach.nearest(pairs.demands.area[batch], count)
                drive = np.where(np.isfinite(km), self._drive[batch, None], 1.0) * km
                pruned = np.where(km >= pairs.beyond_km[batch, None], drive, np.inf)
                seen = np.array([(pruned + haul[site]).min(axis=1) for haul in self._haul])
                unseen = drive[:, -1] if count < len(network.sites) else np.inf
                self._pruned[:, batch] = np.minimum(seen, unseen)
                unsure.append(batch[(unseen < seen).any(axis=0)])
            pending = np.concatenate(unsure)


def _batches(members: np.ndarray, size: int) -> Iterator[np.ndarray]:
    return (members[start : start + size] for start in range(0, len(members), size))


def _detours(siting: Siting, point: Point, kg: Floats) -> tuple[float, Floats]:
    """What each choice costs a kg over its demand's best, and what that adds to the bound.

    The prices of `share ≤ open` are set so that each site's worth falls on its pairs. An area then
    pays to leave an open site, or to use a shut one. Any prices from zero up would be true.
    """
    program, site, sites = siting.program, siting.site, len(siting.lower)
    reduced, fixed = point.reduced[siting.choices].copy(), point.reduced[siting.sites]
    held = program.lower[siting.choices] > 0  # residents' own choices have no other
    gain = np.maximum(-reduced[siting.pairs], 0)
    share = np.clip(fixed / np.maximum(point.rents, 1e-9), 0, 1)
    close = reduced[siting.pairs] < 0.2 * np.abs(point.prices[: siting.demands]).mean()
    weight = close * kg[siting.demand[siting.pairs]]
    spare = np.maximum(point.worth, 0) / np.maximum(sum_by(site, weight, sites), 1e-9)
    rent = (gain * share[site] + weight * spare[site]) * ~siting.lower[site]
    reduced[siting.pairs] += rent
    reduced[program.upper[siting.choices] == 0] = np.inf
    if held.any():
        return 0.0, np.where(held, 0.0, np.inf)
    best = least_by(siting.demand, reduced, siting.demands)

    def of_sites(worth: Floats) -> float:
        return float(worth @ np.where(worth > 0, siting.lower, siting.upper))

    before = (
        of_sites(point.worth)
        + np.minimum(point.reduced, 0)[siting.beyond] @ (program.upper[siting.beyond])
    )
    after = of_sites(fixed - sum_by(site, rent, sites)) + best.sum()
    return float(after - before), (reduced - best[siting.demand]) / kg[siting.demand]
