"""Among plans that are equally good, prefer the one that is better on the other measure."""

from dataclasses import replace

import numpy as np

from optimize.backends.solvers import solve_linear, solve_with_scip
from optimize.backends.sparse_program import Program
from optimize.formulation import objectives
from optimize.problem.arrays import Floats, least_by
from optimize.search.state import Search

TIED = 1e-9  # relative difference below which two costs count as equal
NODES = 200


def break_ties(search: Search, priced: Floats | None) -> None:
    """Minimise the other measure without worsening the objective.

    `priced` holds each column's cost at the bounding layer's prices. With it, only the flows that
    tie with the plan's own are tried, which is quick at any size. Without it, all are.
    """
    assert search.values is not None
    formulation, values = search.formulation, search.values
    first = formulation.program.fixed(formulation.use.beyond, 0.0)
    if priced is not None:
        first = _tied_flows(search, first, values, priced)
    other = formulation.coefficients(objectives.total(formulation.use, search.goal.tie_break))
    capped = first.with_rows(first.cost[None], -np.inf, first.cost @ values)
    second = replace(capped, cost=other, offset=0.0)
    node_limit = None if priced is None else NODES
    if (second.integer & (second.lower < second.upper)).any():
        found = solve_with_scip(second, search.clock, start=values, node_limit=node_limit).values
        if found is None or other @ found >= other @ values - TIED * np.abs(other) @ values:
            return
        second = second.fixed(second.integer, np.round(found[second.integer]))
    found = solve_linear(second, search.clock, tidy=True).values
    if found is not None and other @ found < other @ values:
        search.values, search.objective = found, first.value(found)
        search.clock.note(f"ties broken by {search.goal.tie_break}")


def _tied_flows(search: Search, program: Program, values: Floats, priced: Floats) -> Program:
    use, demand = search.formulation.use, search.formulation.pairs.demand
    if search.goal.travel_only:  # model II will choose the processors
        design = search.formulation.design
        program = program.fixed(design, values[design])
    cost, used = priced[use.share], values[use.share] > 0
    own = least_by(demand, np.where(used, cost, np.inf), len(use.beyond))[demand]
    haul = np.where(program.upper[use.haul] > 0, priced[use.haul], np.inf)
    cheapest = haul.min(axis=1, keepdims=True)
    idle_pairs = use.share[~used & ~np.isclose(cost, own, TIED, TIED)]
    idle_hauls = use.haul[(values[use.haul] == 0) & ~np.isclose(haul, cheapest, TIED, TIED)]
    return program.fixed(np.append(idle_pairs, idle_hauls), 0.0)


def shut_idle_facilities(search: Search) -> None:
    """Close whatever nobody uses and no rule needs, even where it costs nothing to keep."""
    assert search.values is not None
    program, values = search.formulation.program, search.values.copy()
    activity = program.matrix @ values
    binaries = np.flatnonzero(program.integer & (values > 0.5) & (program.lower == 0))
    binaries = binaries[program.cost[binaries] >= 0]
    entries = program.matrix[:, binaries].tocsc()
    for position, column in enumerate(binaries):
        span = slice(*entries.indptr[position : position + 2])
        rows, without = entries.indices[span], activity[entries.indices[span]] - entries.data[span]
        if (
            (without <= program.row_upper[rows] + TIED)
            & (without >= program.row_lower[rows] - TIED)
        ).all():
            values[column], activity[rows] = 0.0, without
    search.values, search.objective = values, program.value(values)
