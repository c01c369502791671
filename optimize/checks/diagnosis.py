"""Why there is no plan: arithmetic before solving, and an elastic model after."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from optimize.backends.clock import Clock
from optimize.backends.solvers import solve_with_scip
from optimize.formulation import Formulation
from optimize.formulation.pairs import nearest_pairs
from optimize.formulation.protection import capacity_left
from optimize.problem.arrays import Floats
from optimize.problem.goal import Goal
from optimize.problem.network import Network, Tier
from optimize.problem.wording import counted, mass, shortened

ELASTIC_LIMIT_S = 30.0


def evident_reasons(network: Network, goal: Goal) -> list[str]:
    """Shortfalls that can be seen without solving."""
    sites, primaries, secondaries = network.tiers
    left = capacity_left(goal.protection) if goal.protection else 1.0
    supply_kg = network.areas.supply_kg.sum(axis=0)
    hauled_kg = supply_kg * (1 - sites.resale_fraction)
    dismantled_kg = hauled_kg * (1 - primaries.resale_fraction)
    separated_kg = dismantled_kg @ network.composition * network.efficiency.min(axis=0)
    return shortened(
        [
            *_siting(network),
            *_tier(sites, supply_kg, 1.0, "brought in"),
            *_tier(primaries, hauled_kg, left, "collected"),
            *_tier(secondaries, separated_kg, left, "or more that is separated"),
        ]
    )


def _siting(network: Network) -> Iterator[str]:
    usable, people = ~network.sites.forced_closed, network.areas.population
    for quota in network.quotas:
        if (found := usable[quota.sites].sum()) < quota.required:
            yield (
                f"the {quota.rule} rule needs {counted(quota.required, 'site')} in {quota.place}, "
                f"but {found} can open there"
            )
    for coverage in network.coverage:
        covered = people[coverage.near @ usable.astype(float) > 0].sum()
        if (short := coverage.share * people.sum() - covered) > 1e-12 * people.sum():
            yield (
                f"{coverage.rule}: with every site open only {covered / people.sum():.2%} are, "
                f"which is {counted(np.ceil(short), 'resident')} short"
            )
    if usable.any():
        reach = network.reach if usable.all() else network.reach.among(usable)
        stranded = np.flatnonzero(np.isinf(reach.nearest(np.arange(len(people)), 1)[1][:, 0]))
        if len(stranded):
            names = ", ".join(network.areas.names[area] for area in stranded[:5])
            yield (
                f"no site is allowed for {counted(len(stranded), 'area')} with "
                f"{counted(people[stranded].sum(), 'resident')} (first: {names}); every site is "
                "beyond the greatest distance, barred by the distance table, or across water "
                "with no bridge or ferry"
            )


def _tier(tier: Tier, kg: Floats, available: float, verb: str) -> Iterator[str]:
    usable, kinds = ~tier.forced_closed, f"{tier.kind}s"
    most = len(tier) if tier.max_open is None else tier.max_open
    if usable.sum() < tier.min_open:
        yield f"at least {tier.min_open} {kinds} must be open, but only {usable.sum()} can be"
    if (least := max(tier.min_open, tier.forced_open.sum())) > most and tier.max_open is not None:
        yield f"at most {most} {kinds} may be open, but {least} must be"
    by_item_kg = np.minimum(tier.item_capacity_kg, tier.capacity_kg[:, None])[usable]
    total_kg = np.minimum(tier.capacity_kg[usable], by_item_kg.sum(axis=1))
    who = kinds if most >= usable.sum() else f"the {most} {kinds} that may be open"

    def room(capacity_kg: Floats) -> float:
        return available * float(np.sort(capacity_kg)[::-1][:most].sum()) if available else 0.0

    if available and room(total_kg) < kg.sum() * (1 - 1e-9):
        yield f"{who} can take {mass(room(total_kg))} of the {mass(kg.sum())} {verb}"
        return
    for item, name in enumerate(tier.items):
        if available and (room_kg := room(by_item_kg[:, item])) < kg[item] * (1 - 1e-9):
            yield f"{who} can take {mass(room_kg)} of the {mass(kg[item])} of {name} {verb}"


def elastic_reasons(infeasible: Formulation, clock: Clock) -> list[str]:
    """Let the rules bend, bend them as little as possible, and name those that had to.

    One pair for each area makes a far smaller relaxation, which often fails for the same reason.
    """
    network, goal = infeasible.network, infeasible.goal
    coarse = [] if goal.held else [Formulation(network, goal, nearest_pairs(network, 1))]
    for formulation in (*coarse, infeasible):
        if reasons := _bent_rules(formulation, Clock(ELASTIC_LIMIT_S, clock.lines)):
            return shortened(reasons)
    return [
        "the barred pairs, forced facilities and accepted materials leave some e-waste "
        "with no route, whatever the capacities and siting rules"
    ]


def _bent_rules(formulation: Formulation, clock: Clock) -> list[str]:
    program = formulation.program
    soft = [
        (family.span.start + member, member, family.explain)
        for family in formulation.model.rows.values()
        if family.explain
        for member in range(len(family.keys))
    ]
    if not soft:
        return []
    rows = np.array([row for row, _, _ in soft])
    # Slack is weighed against the size of its row, so that sites, people and kg compare.
    sides = np.nan_to_num([program.row_lower[rows], program.row_upper[rows]], posinf=0, neginf=0)
    openings = abs(program.matrix[rows]).multiply(program.integer).max(axis=1).toarray()
    size = np.maximum(np.maximum(np.abs(sides).max(axis=0), openings), 1.0)
    slack = sparse.csr_array(
        (size, (rows, np.arange(len(rows)))), (len(program.row_lower), len(rows))
    )
    least, most = (side[rows] for side in program.activity_range())
    room = np.tile(2 + (np.abs(least) + np.abs(most)) / size, 2)
    elastic = replace(program, cost=np.zeros(len(program.cost)), offset=0.0).with_columns(
        sparse.hstack([slack, -slack]), 1.0, 0.0, room
    )
    values = solve_with_scip(elastic, clock, gap=0.01).values
    if values is None:
        return []
    bent = values[len(program.cost) :].reshape(2, -1).sum(axis=0)
    sentences = (
        explain(member, bent[index] * size[index])
        for index, (_, member, explain) in enumerate(soft)
        if bent[index] > 1e-7
    )
    return [sentence for sentence in sentences if sentence]
