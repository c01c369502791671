"""Solve the formulation as it stands, widening the pairs until none that is missing matters."""

from collections.abc import Callable

from optimize.backends.cp_sat import solve_with_cp_sat
from optimize.backends.solvers import solve_with_scip
from optimize.backends.sparse_program import Program
from optimize.formulation import Formulation
from optimize.search.state import Search


def solve_plainly(search: Search, shrink: Callable[[Formulation], Program] | None = None) -> None:
    """`shrink` may cut away anything that is no better than the search's best plan."""
    while not search.finished:
        formulation, known = search.formulation, search.objective
        program = shrink(formulation) if shrink else formulation.program
        search.clock.note(f"{search.settings.solver} on {len(formulation.pairs):,} pairs")
        gap = 0.98 * search.settings.gap
        if search.settings.solver == "cp-sat":
            outcome = solve_with_cp_sat(program, search.clock, gap, search.values)
        else:
            outcome = solve_with_scip(program, search.clock, gap, search.values, logged=True)
        search.raise_bound(min(outcome.bound, known) if shrink else outcome.bound)
        if outcome.values is None:
            return
        values, use = outcome.values, formulation.use
        widened = search.widen(values[use.beyond] > 1e-7)
        search.try_plan(values[use.site_open] > 0.5, values[formulation.design])
        if not widened:
            return
