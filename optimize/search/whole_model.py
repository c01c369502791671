"""Solve the formulation as it stands, widening the pairs until none that is missing matters."""

from collections.abc import Callable

import numpy as np

from optimize.backends.cp_sat import solve_with_cp_sat
from optimize.backends.mathopt import step_work
from optimize.backends.solvers import solve_with_scip
from optimize.backends.sparse_program import Program
from optimize.formulation import Formulation
from optimize.search.state import Search

STEPS_A_NODE = 20  # about, of the simplex method


def solve_plainly(search: Search, shrink: Callable[[Formulation], Program] | None = None) -> None:
    """`shrink` may cut away anything that is no better than the search's best plan."""
    clock, effort = search.clock, 1.0
    while not search.finished:
        formulation, known, before = search.formulation, search.objective, search.bound
        program = shrink(formulation) if shrink else formulation.program
        clock.note(f"{search.settings.solver} on {len(formulation.pairs):,} pairs")
        gap, nodes = 0.98 * search.settings.gap, None
        if search.settings.solver == "cp-sat":
            outcome = solve_with_cp_sat(program, clock, gap, search.values)
        else:
            if np.isfinite(clock.remaining_work):
                nodes = 1 + int(effort * clock.remaining_work / STEPS_A_NODE / step_work(program))
            outcome = solve_with_scip(program, clock, gap, search.values, nodes, logged=True)
        widened = False
        if (values := outcome.values) is not None:
            use = formulation.use
            widened = not clock.stopped and search.widen(values[use.beyond] > 1e-7)
            search.try_plan(values[use.site_open] > 0.5, values[formulation.design], grace=True)
        search.raise_bound(min(outcome.bound, known) if shrink else outcome.bound)
        # A search that ran out of nodes is worth a longer one if it halved the gap.
        halved = search.objective - search.bound < (known - before) / 2
        if not (widened or (halved and outcome.cut_short)):
            clock.spend(clock.remaining_work if nodes and outcome.cut_short else 0)
            return
        effort *= 1 if widened else 2
