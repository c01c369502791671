"""Demands that see the plants alike, merged so that a search among plants is quick."""

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np

from optimize.problem.arrays import Floats, Ints

MOST_ZONES = 25  # for each plant, up to 16 plants
UNLIKELY = 0.2  # how much a zone's unevenness counts towards a plant that it will hardly use


@dataclass(frozen=True, eq=False)
class Zones:
    """A member is one product of one demand, and a zone's members have the same product."""

    supply_kg: Floats  # [zone, product]
    cost: Floats  # [zone, plant], of all the members
    zone: Ints  # [member]
    share: Floats  # [member], of its zone's kg
    deviation: Floats  # [member, plant]: its cost less its share of the zone's, but for a constant

    @classmethod
    def of(cls, kg: Floats, costs: list[tuple[int, Floats]], tolerance: float) -> "Zones":
        """Halve the least even zone until all are even enough. `costs` are [plant, demand] a kg."""
        numbers, likely = count(), max(3, len(costs[0][1]) // 4)
        zones: list[tuple[float, int, int, Floats, Floats, Floats, Floats]] = []

        def add(product: int, mass_kg: Floats, cost: Floats) -> float:
            total = cost @ mass_kg
            mean, cheap = total / mass_kg.sum(), total.argsort()[:likely]
            deviation = cost - mean[:, None]
            deviation -= deviation[cheap].mean(axis=0)
            uneven = UNLIKELY * (np.abs(deviation) @ mass_kg)
            uneven[cheap] /= UNLIKELY
            worst = uneven.argmax()
            zone = product, mass_kg, cost, deviation, deviation[worst]
            heapq.heappush(zones, (-uneven[worst], next(numbers), *zone))
            return float(uneven[worst])

        left = sum(add(i, kg[kg[:, i] > 0, i], cost[:, kg[:, i] > 0]) for i, cost in costs)
        while len(zones) < MOST_ZONES * min(len(costs[0][1]), 16) and left > tolerance:
            _, _, product, mass_kg, cost, _, worst = zones[0]
            if (below := worst < 0).all() or not below.any():
                break
            left += heapq.heappop(zones)[0]
            left += sum(add(product, mass_kg[half], cost[:, half]) for half in (below, ~below))
        _, _, products, masses, rates, deviations, _ = zip(*zones, strict=True)
        zone = np.repeat(np.arange(len(zones)), [len(each) for each in masses])
        member_kg = np.concatenate(masses)
        zone_kg = np.bincount(zone, member_kg)
        return cls(
            np.eye(kg.shape[1])[list(products)] * zone_kg[:, None],
            np.array([rate @ mass_kg for rate, mass_kg in zip(rates, masses, strict=True)]),
            zone,
            member_kg / zone_kg[zone],
            np.ascontiguousarray((np.hstack(deviations) * member_kg).T),
        )

    def rents(self, reduced: Floats) -> Floats:
        """What the members gain at each plant, given the zones' reduced costs [zone, plant].

        Each member is priced at its share of its zone's price, plus its own constant. The
        constants add up to nothing, so merging loses no truth: the bound is the members' own.
        """
        members = reduced[self.zone]
        members *= self.share[:, None]
        members += self.deviation
        return np.asarray(-np.ones(len(members)) @ np.minimum(members, 0, out=members))
