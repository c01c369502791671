"""The one formulation. It states every constraint and can solve any study alone."""

from functools import partial

import numpy as np

from optimize.formulation import flows, limits, objectives, protection, siting
from optimize.formulation.model import Model, Term
from optimize.formulation.pairs import Pairs
from optimize.formulation.variables import Variables
from optimize.problem.arrays import Floats, Ints
from optimize.problem.goal import Goal
from optimize.problem.network import Network
from optimize.problem.plan import Assignments, Plan
from optimize.problem.wording import mass

NEGLIGIBLE_SHARE = 1e-9
NEGLIGIBLE_KG = 1e-7


class Formulation:
    """A goal on a network, over some pairs, as a program. `depth` thins the `nearest` rows."""

    def __init__(
        self, network: Network, goal: Goal, pairs: Pairs, depth: int | None = None
    ) -> None:
        self.network, self.goal, self.pairs = network, goal, pairs
        self.model = Model()
        self.use = Variables(self.model, network, pairs, goal)
        self._add_flows()
        if goal.nearest:
            flows.send_residents_to_the_nearest(self.model, self.use, depth)
        self._add_limits()
        self._add_law()
        for rule in goal.rules:
            rule(self)
        terms, offset = self._add_goal()
        self.program, self.part = self.model.finish(self.coefficients(terms), offset)

    def _add_flows(self) -> None:
        for add in (
            flows.assign_every_area,
            flows.use_only_open_sites,
            flows.land_what_goes_beyond,
            flows.balance_sites,
            flows.total_the_intake,
            flows.balance_primaries,
            flows.use_only_open_processors,
            flows.open_a_taker_of_each_material,
        ):
            add(self.model, self.use)

    def _add_limits(self) -> None:
        model, use, guard = self.model, self.use, self.goal.protection
        sites, primaries, secondaries = use.openings
        margin = None
        if guard and guard.gamma and guard.supply:
            margin = partial(protection.supply_margin, model, use, guard)
        limits.respect_capacities(model, sites, margin=margin)
        for opening in (primaries, secondaries):
            limits.respect_capacities(
                model, opening, protection.capacity_left(guard) if guard else 1
            )
        for opening in use.openings:
            limits.require_minimum_shipments(model, opening)
        for opening, kg in ((sites, use.supply_kg), (primaries, use.hauled_kg)):
            needed = limits.fewest_to_hold(opening.tier, kg.sum())
            limits.count_open_facilities(model, opening, needed)
        limits.count_open_facilities(model, secondaries)

    def _add_law(self) -> None:
        siting.meet_quotas(self.model, self.use)
        for number, coverage in enumerate(self.network.coverage):
            siting.cover_residents(self.model, self.use, number, coverage)

    def _add_goal(self) -> tuple[list[Term], float]:
        """The objective's terms and constant, with any rows that it needs."""
        model, use, goal = self.model, self.use, self.goal
        if goal.travel_only:
            return objectives.resident_travel(use, goal.measure), 0.0
        terms, offset = objectives.total(use, goal.measure), 0.0
        if goal.protection and goal.protection.gamma:
            terms += protection.objective_margin(model, use, goal.protection, goal.measure)
        if goal.co2_cap_kg is not None:
            # Eq. 40–43, with the slack S = cap − CO2 put straight into the objective.
            co2 = objectives.total(use, "co2")
            model.add_rows(
                "co2 cap",
                1,
                co2,
                upper=goal.co2_cap_kg,
                explain=lambda _, over: f"the CO2 cap is exceeded by {mass(over)}",
            )
            terms += [(row, column, goal.slack_reward * rate) for row, column, rate in co2]
            offset = -goal.slack_reward * goal.co2_cap_kg
        return terms, offset

    def coefficients(self, terms: list[Term]) -> Floats:
        """A sum of terms as one coefficient for each column."""
        dense = np.zeros(self.model.width)
        for _, column, value in terms:
            column, value = np.broadcast_arrays(column, value)
            dense += np.bincount(column.ravel(), value.ravel(), len(dense))
        return dense

    @property
    def design(self) -> Ints:
        """The columns that open processors."""
        return np.append(self.use.primary_open, self.use.secondary_open)

    def plan(self, values: Floats) -> Plan:
        """Read a solution that sends nothing beyond its pairs."""
        use, pairs = self.use, self.pairs
        used = np.flatnonzero(values[use.share] > NEGLIGIBLE_SHARE)
        demand = pairs.demand[used]
        assignments = Assignments(
            area=pairs.demands.area[demand],
            product=pairs.demands.product[demand],
            site=pairs.site[used],
            share=values[use.share][used],
            distance_km=pairs.distance_km[used],
        )
        site, primary, secondary = (values[each.is_open] > 0.5 for each in use.openings)
        haul_kg, ship_kg = (
            np.where(values[flow] > NEGLIGIBLE_KG, values[flow], 0.0)
            for flow in (use.haul, use.ship)
        )
        objective = self.program.value(values)
        return Plan(site, primary, secondary, assignments, haul_kg, ship_kg, objective)
