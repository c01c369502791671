"""The one place that talks to OR-Tools. MathOpt gives every solver a limit, a stop and a log."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
from ortools.math_opt import (
    callback_pb2,
    model_parameters_pb2,
    model_pb2,
    parameters_pb2,
    result_pb2,
    solution_pb2,
)
from ortools.math_opt.core.python import solver
from ortools.util.python.solve_interrupter import SolveInterrupter
from pybind11_abseil.status import StatusNotOk

from optimize.backends.clock import Clock
from optimize.backends.sparse_program import Program
from optimize.problem.arrays import Floats

_INFEASIBLE = (
    result_pb2.TERMINATION_REASON_INFEASIBLE,
    result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED,  # every variable is bounded
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best solution found, if any, and a bound that is infinite if there can be none."""

    bound: float
    values: Floats | None = None
    prices: Floats | None = None
    cut_short: bool = False  # by a limit on nodes or time

    @property
    def infeasible(self) -> bool:
        return self.bound == np.inf


def parameters() -> Any:
    return parameters_pb2.SolveParametersProto()


def call(
    name: str,
    program: Program,
    options: Any,
    clock: Clock,
    start: Floats | None = None,
    logged: bool = False,
    dearest_first: bool = False,
) -> Outcome:
    """Run the solver "GLOP", "GSCIP" or "CP_SAT" until it ends or the clock stops."""
    if clock.stopped:
        return Outcome(-np.inf)
    if np.isfinite(clock.remaining_s):
        options.time_limit.FromTimedelta(timedelta(seconds=min(clock.remaining_s, 1e8)))
    hints = model_parameters_pb2.ModelSolveParametersProto()
    if start is not None:
        _fill(hints.solution_hints.add().variable_values, start)
    if dearest_first:
        whole = np.flatnonzero(program.integer)
        hints.branching_priorities.ids.extend(whole.tolist())
        orders = np.log10(np.abs(program.cost[whole]) + 1)
        hints.branching_priorities.values.extend(
            (orders * len(whole) > orders.sum()).astype(int).tolist()
        )
    interrupter = SolveInterrupter()
    # Python hears Ctrl-C only in its main thread, so the solver gets another.
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(
            solver.solve,
            _as_proto(program),
            parameters_pb2.SolverTypeProto.Value(f"SOLVER_TYPE_{name}"),
            parameters_pb2.SolverInitializerProto(),
            options,
            hints,
            clock.lines.extend if logged else None,
            callback_pb2.CallbackRegistrationProto(),
            None,
            # SCIP hears Ctrl-C itself; given an interrupter, it prints a false error every time.
            None if name == "GSCIP" else interrupter.pybind_interrupter,
        )
        try:
            while wait([running], timeout=0.05).not_done and not clock.stopped:
                pass
        finally:
            interrupter.interrupt()
    try:
        result = running.result()
    except StatusNotOk as error:  # numerical trouble; the search keeps what it has proved
        clock.note(f"{name} gave up: {error}")
        return Outcome(-np.inf)
    steps = result.solve_stats.simplex_iterations + 5 * result.solve_stats.node_count
    clock.spend(500 * program.matrix.nnz + steps * step_work(program))
    if name == "GSCIP" and result.termination.limit == result_pb2.LIMIT_INTERRUPTED:
        clock.interrupted = True
    return _as_outcome(result)


def step_work(program: Program) -> float:
    """About the work of one simplex step, in the clock's units."""
    return 2_000.0 + 5 * sum(program.matrix.shape)


def _fill(vector: Any, values: Floats) -> None:
    vector.ids.extend(range(len(values)))
    vector.values.extend(values.tolist())


def _as_proto(program: Program) -> Any:
    model = model_pb2.ModelProto()
    model.variables.ids.extend(range(len(program.cost)))
    model.variables.lower_bounds.extend(program.lower.tolist())
    model.variables.upper_bounds.extend(program.upper.tolist())
    model.variables.integers.extend(program.integer.tolist())
    model.objective.offset = program.offset
    _fill(model.objective.linear_coefficients, program.cost)
    model.linear_constraints.ids.extend(range(len(program.row_lower)))
    model.linear_constraints.lower_bounds.extend(program.row_lower.tolist())
    model.linear_constraints.upper_bounds.extend(program.row_upper.tolist())
    entries = program.matrix.sorted_indices().tocoo()
    model.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    model.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    return model


def _as_outcome(result: Any) -> Outcome:
    ended = result.termination
    if ended.reason in _INFEASIBLE or ended.limit == result_pb2.LIMIT_CUTOFF:
        return Outcome(np.inf)
    bound, limited = ended.objective_bounds.dual_bound, bool(ended.limit)
    for solution in result.solutions:
        if solution.primal_solution.feasibility_status == solution_pb2.SOLUTION_STATUS_FEASIBLE:
            values = np.array(solution.primal_solution.variable_values.values)
            return Outcome(
                bound, values, np.array(solution.dual_solution.dual_values.values), limited
            )
    return Outcome(bound, cut_short=limited)
