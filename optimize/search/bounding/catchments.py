"""What a plant pays for reaching past the areas that are nearest to it.

A cut charges every kg at its cheapest haul, as though any plant could have any amount at that
price. In truth a plant that takes more must take it from farther away. Without this the master
tries nearly every set of plants in a large state.
"""

from dataclasses import dataclass

import numpy as np

from optimize.problem.arrays import Floats
from optimize.search.bounding.relaxation import Relaxation
from optimize.search.bounding.siting import Point

SHARES = np.array([0.03, 0.1, 0.2, 0.3, 0.45, 0.7])  # of a product's mass, where lines touch


@dataclass(frozen=True, eq=False)
class Catchments:
    """To a cut may be added, for each plant and product, `rate × intake − relief × open`.

    Arrays are [primary, product, line], and the highest line counts.
    """

    rate: Floats
    relief: Floats


def catchments(relaxation: Relaxation, point: Point) -> Catchments:
    """From the reduced costs of pairs and hauls, which the point's bound leaves out."""
    siting, formulation = relaxation.siting, relaxation.split.formulation
    haul, program = formulation.use.haul, formulation.program
    kg = formulation.pairs.demands.supply_kg * (1 - formulation.network.sites.resale_fraction)
    # What it costs a kg to choose each pair, or to go beyond them, over what the bound charges.
    reduced = np.maximum(siting.reduced_costs(point.prices), 0) * (siting.program.lower == 0)
    detour = reduced[siting.choices] / np.maximum(kg.sum(axis=1), 1e-9)[siting.demand]
    detour[siting.program.upper[siting.choices] == 0] = np.inf
    longer = np.where(program.upper[haul] > 0, np.maximum(relaxation.priced.cost[haul], 0), np.inf)
    # Rates stop here, so that the pairs with a dearer detour need no look.
    most = longer[np.isfinite(longer)].max(initial=0)
    kept = detour[siting.pairs] < most
    rate, relief = np.zeros((2, *haul.shape[1:], len(SHARES)))
    for product in np.flatnonzero(kg.any(axis=0)):
        mass_kg = kg[:, product]
        pairs = np.flatnonzero(kept & (mass_kg[siting.demand[siting.pairs]] > 0))
        demands, starts = np.unique(siting.demand[pairs], return_index=True)
        extra = np.tile(np.minimum(detour[siting.beyond], most), (haul.shape[1], 1))
        if len(pairs):
            routes = longer[:, :, product].T.take(siting.site[pairs], axis=1) + detour[pairs]
            cheapest = np.minimum.reduceat(routes, starts, axis=1)
            extra[:, demands] = np.minimum(extra[:, demands], cheapest)
        # Any rates are valid. Those of areas' quantiles are near enough to the best.
        rates = np.quantile(extra[:, mass_kg > 0], SHARES, axis=1).T
        rate[:, product] = rates
        relief[:, product] = np.maximum(rates[:, :, None] - extra[:, None], 0) @ mass_kg
    return Catchments(rate, relief)
