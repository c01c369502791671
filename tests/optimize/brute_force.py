"""The paper's model written out term by term, and solved for every set of open facilities.

It uses SciPy's solver and none of the product's formulation.
"""

from collections import defaultdict
from itertools import product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp


def open_sets(network):
    """Every choice of facilities that the counts, the forced ones and the law allow."""

    def choices(tier):
        for bits in product([False, True], repeat=len(tier)):
            chosen = np.array(bits)
            most = len(tier) if tier.max_open is None else tier.max_open
            forced = chosen[tier.forced_open].all() and not chosen[tier.forced_closed].any()
            if forced and max(1, tier.min_open) <= chosen.sum() <= most:
                yield chosen

    people = network.areas.population
    for opened in product(*map(choices, network.tiers)):
        quotas = all(opened[0][quota.sites].sum() >= quota.required for quota in network.quotas)
        covered = all(
            people[rule.near.toarray()[:, opened[0]].any(axis=1)].sum() >= rule.share * people.sum()
            for rule in network.coverage
        )
        if quotas and covered:
            yield opened


class Flows:
    """The linear program of the flows through given facilities. Rows are dicts over variables."""

    def __init__(self, network, opened, nearest=False):
        self.network, self.equal, self.at_most = network, [], []
        self.total = {name: defaultdict(float) for name in ("cost", "co2")}
        self.travel = {name: defaultdict(float) for name in ("cost", "co2")}
        self.fixed = {
            name: sum(t.charges[name].fixed @ o for t, o in zip(network.tiers, opened, strict=True))
            for name in self.total
        }
        self.inflow = [defaultdict(dict) for _ in range(3)]  # (facility, item) to {variable: kg}
        sites, primaries, secondaries = (np.flatnonzero(each) for each in opened)
        self._assign(sites, nearest)
        self._send_on(sites, primaries, secondaries)
        for tier, facilities, inflow in zip(
            network.tiers, (sites, primaries, secondaries), self.inflow, strict=True
        ):
            for facility in facilities:
                self._limit_and_charge(tier, facility, inflow)

    def _assign(self, sites, nearest):
        network, products = self.network, range(len(self.network.sites.items))
        bundles = [[i] for i in products] if network.trips_per_product else [list(products)]
        for h, bundle in product(range(len(network.areas)), bundles):
            km = network.reach.distance_km[h]
            allowed = [
                c for c in sites if km[c] < np.inf and not (nearest and km[c] > km[sites].min())
            ]
            self.equal.append(({("RTD", h, bundle[0], c): 1 for c in allowed}, 1))  # 10
            for c in allowed:
                key = "RTD", h, bundle[0], c
                for name in self.total:
                    trips = network.areas.journeys[h] * network.dedicated_fraction[c]
                    self.travel[name][key] = trips * km[c] * network.sites.charges[name].transport
                    if name == "cost" and network.reach.fares_usd is not None:
                        self.travel[name][key] += trips * network.reach.fares_usd[h, c]
                    self.total[name][key] += self.travel[name][key]
                for i in bundle:
                    self.inflow[0][c, i][key] = network.areas.supply_kg[h, i]

    def _send_on(self, sites, primaries, secondaries):
        network = self.network
        products, materials = (range(count) for count in network.composition.shape)
        for c, i in product(sites, products):
            row = {
                key: -kg * (1 - network.sites.resale_fraction[i])
                for key, kg in self.inflow[0][c, i].items()
            }
            for p in primaries[network.haul_km[c, primaries] < np.inf]:
                row["DTP", c, p, i] = self.inflow[1][p, i]["DTP", c, p, i] = 1
                kept = 1 - network.primaries.resale_fraction[i]
                buried = kept * (1 - network.composition[i] @ network.efficiency[p])
                for name, total in self.total.items():
                    freight = network.primaries.charges[name].transport * network.haul_km[c, p]
                    total["DTP", c, p, i] += freight + buried * network.landfill[name]
            self.equal.append((row, 0))  # 11
        for p, j in product(primaries, materials):
            recovered = network.composition[:, j] * network.efficiency[p, j]
            recovered = recovered * (1 - network.primaries.resale_fraction)
            row = {key: -recovered[i] for i in products for key in self.inflow[1][p, i]}
            for s in secondaries[network.ship_km[p, secondaries] < np.inf]:
                row["PTS", p, s, j] = self.inflow[2][s, j]["PTS", p, s, j] = 1
                for name, total in self.total.items():
                    rate = network.secondaries.charges[name].transport
                    total["PTS", p, s, j] += rate * network.ship_km[p, s]
            self.equal.append((row, 0))  # 12

    def _limit_and_charge(self, tier, facility, inflow):
        everything = defaultdict(float)
        for item, resold in enumerate(tier.resale_fraction):
            row = inflow[facility, item]
            self.between(
                row, tier.item_minimum_kg[facility, item], tier.item_capacity_kg[facility, item]
            )
            for key, kg in row.items():
                everything[key] += kg
                for name, total in self.total.items():
                    rates, at = tier.charges[name], (facility, item)
                    total[key] += kg * (
                        rates.gate[at]
                        + (1 - resold) * rates.processing[at]
                        - resold * rates.credit[at]
                    )
        self.between(everything, tier.minimum_kg[facility], tier.capacity_kg[facility])

    def between(self, row, least, most):
        if most < np.inf:
            self.at_most.append((row, most))  # 13-15
        if least > 0:
            self.at_most.append(({key: -kg for key, kg in row.items()}, -least))  # 16-18

    def cap(self, measure, most):
        self.at_most.append((self.total[measure], most - self.fixed[measure]))
        return self

    def minimise(self, objective):
        keys = list(
            dict.fromkeys(
                [*self.total["cost"], *objective, *(k for r, _ in self.at_most for k in r)]
            )
        )
        if not keys:
            return np.inf

        def dense(rows):
            return [[row.get(key, 0) for key in keys] for row, _ in rows] or None, [
                side for _, side in rows
            ] or None

        found = linprog(
            [objective.get(key, 0) for key in keys], *dense(self.at_most), *dense(self.equal)
        )
        return found.fun if found.status == 0 else np.inf

    def least(self, measure):
        return self.minimise(self.total[measure]) + self.fixed[measure]


def optimum(network, measure="cost", nearest=False, **caps):
    """Infinite if there is no plan. `caps` limit the totals, as in `co2=100`."""
    values = []
    for opened in open_sets(network):
        flows = Flows(network, opened, nearest)
        for name, most in caps.items():
            flows.cap(name, most)
        values.append(flows.least(measure))
    return min(values, default=np.inf)


def least(program):
    """The optimum of a program, by SciPy's solver. Infinite if there is none."""
    found = milp(
        program.cost,
        constraints=LinearConstraint(program.matrix, program.row_lower, program.row_upper),
        integrality=program.integer,
        bounds=Bounds(program.lower, program.upper),
        options={"mip_rel_gap": 0},
    )
    return program.offset + found.fun if found.status == 0 else np.inf
