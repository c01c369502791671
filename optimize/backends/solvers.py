"""GLOP and SCIP, with the settings that suit these models."""

from collections.abc import Callable
from dataclasses import replace
from threading import current_thread, main_thread

import numpy as np
from scipy import sparse

from optimize.backends import mathopt
from optimize.backends.clock import Clock
from optimize.backends.mathopt import Outcome
from optimize.backends.sparse_program import Program
from optimize.problem.arrays import Floats

LARGEST = 100.0  # about the most that a scaled variable reaches
FEW_CHOICES = 24  # integer columns, among which plain branching always does best


def solve_linear(program: Program, clock: Clock, tidy: bool = False) -> Outcome:
    """Solve with GLOP, ignoring integrality. Also gives each row's price, unless it may `tidy`."""

    def run(free: Program, _: Floats | None) -> Outcome:
        options = mathopt.parameters()
        # Routing is full of ties. These two make it three times as quick at ten times Washington.
        options.glop.perturb_costs_in_dual_simplex = True
        options.glop.dual_price_prioritize_norm = True
        # The dual method wanders where nearly everything is free, as the trucks are in model I.
        options.glop.use_dual_simplex = bool(np.mean(free.cost == 0) < 0.9)
        # GLOP's own last check is absolute, and fails on sums of tens of millions of kg.
        options.glop.change_status_to_imprecise = False
        found = mathopt.call("GLOP", replace(free, integer=free.integer & False), options, clock)
        return found if found.values is None or free.is_met_by(found.values) else Outcome(-np.inf)

    return (on_tidied if tidy else on_free_columns)(program, None, run)


def solve_with_scip(
    program: Program,
    clock: Clock,
    gap: float = 0.0,
    start: Floats | None = None,
    node_limit: int | None = None,
    logged: bool = False,
    light: bool = False,
    cutoff: float = np.inf,
) -> Outcome:
    """`light` is for small programs, where plain branching beats cuts and heuristics. It
    branches on the dearest columns first.

    Solutions that cost `cutoff` or more are not looked for.
    """

    def run(free: Program, free_start: Floats | None) -> Outcome:
        options = mathopt.parameters()
        options.relative_gap_tolerance = gap
        if node_limit is not None:
            options.node_limit = node_limit
        if np.isfinite(cutoff):
            options.gscip.objective_limit = cutoff
        options.gscip.bool_params["misc/catchctrlc"] = current_thread() is main_thread()
        options.gscip.int_params["timing/clocktype"] = 2  # the wall's, not the processor's
        options.gscip.real_params["numerics/feastol"] = 1e-7
        options.gscip.int_params["presolving/maxrestarts"] = 0
        options.gscip.char_params["lp/initalgorithm"] = "d"
        if light or free.integer.sum() <= FEW_CHOICES:
            options.gscip.heuristics = options.gscip.separating = options.gscip.OFF
            options.gscip.presolve = options.gscip.FAST
            options.gscip.int_params["branching/pscost/priority"] = 1_000_000
            options.gscip.int_params["propagating/maxrounds"] = 0
            options.gscip.int_params["propagating/maxroundsroot"] = 0
            options.gscip.bool_params["conflict/enable"] = False
        scaled, unit = _scaled(free)
        hint = None if free_start is None else free_start / unit
        found = mathopt.call("GSCIP", scaled, options, clock, hint, logged, light)
        if found.values is None or scaled.value(found.values) >= cutoff:
            return replace(found, bound=min(found.bound, cutoff), values=None)
        return replace(found, values=unit * found.values)

    return on_tidied(program, start, run)


def _scaled(program: Program) -> tuple[Program, Floats]:
    """The program in `x ÷ unit`, with ranges and rows near one. Powers of two lose no digits.

    SCIP's tolerances are absolute. On flows of millions of kg it can otherwise prove a false bound.
    """
    unit = np.where(program.integer, 1.0, _power_of_two(np.maximum(program.upper / LARGEST, 1.0)))
    matrix = program.matrix @ sparse.diags_array(unit)
    size = _power_of_two(abs(matrix).max(axis=1).toarray()) if matrix.nnz else np.ones(0)
    return replace(
        program,
        cost=program.cost * unit,
        matrix=sparse.csr_array(sparse.diags_array(1 / size) @ matrix),
        row_lower=program.row_lower / size,
        row_upper=program.row_upper / size,
        lower=program.lower / unit,
        upper=program.upper / unit,
    ), unit


def _power_of_two(values: Floats) -> Floats:
    return np.asarray(np.ldexp(0.5, np.frexp(values)[1]), float)


def on_tidied(
    program: Program, start: Floats | None, run: Callable[[Program, Floats | None], Outcome]
) -> Outcome:
    """Solve what is left once the columns that a row leaves no room are out too."""
    return on_free_columns(
        program, start, lambda free, rest: on_free_columns(free.propagated(), rest, run)
    )


def on_free_columns(
    program: Program, start: Floats | None, run: Callable[[Program, Floats | None], Outcome]
) -> Outcome:
    """Solve what is left once fixed columns are out, and put them back in the answer."""
    free, rows, columns = program.without_fixed()
    values, prices = program.lower.copy(), np.zeros(len(rows))
    if (np.diff(free.matrix.indptr) == 0).any():  # a row that binds, with nothing left to move
        return Outcome(np.inf)
    if not columns.any():
        return Outcome(free.offset, values, prices)
    outcome = run(free, None if start is None else start[columns])
    if outcome.values is None:
        return outcome
    values[columns] = np.clip(outcome.values, free.lower, free.upper)
    if outcome.prices is not None and len(outcome.prices):
        prices[rows] = outcome.prices
    return replace(outcome, values=values, prices=prices)
