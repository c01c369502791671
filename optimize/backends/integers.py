"""Scaled integers for CP-SAT, rounded so that its bound is still a true one."""

import numpy as np
from scipy import sparse

from optimize.backends.sparse_program import Program
from optimize.problem.arrays import Floats

STEPS = 2**26  # between a continuous variable's bounds
ROW_SIZE = 2.0**50  # the most that a scaled row adds up to, so that doubles hold it exactly


def on_a_grid(program: Program) -> tuple[Program, Floats]:
    """An all-integer relaxation in `n`, where `x = lower + step * n`. Also gives `step`.

    Each row is widened by all that rounding can do to it, and the objective is lowered likewise.
    So every solution of the program has a rounded twin here that costs no more.
    """
    span = program.upper - program.lower
    top = np.where(program.integer, span, STEPS)
    step = span / top
    moved = np.where(program.integer, 0.0, 0.5)  # in steps, by rounding a variable

    exact = program.matrix @ sparse.diags_array(step)
    scale = ROW_SIZE / (abs(exact) @ top)
    exact = sparse.diags_array(scale) @ exact
    rounded = sparse.csr_array(exact).rint()
    slack = abs(rounded) @ moved + abs(exact - rounded) @ top + 1
    rounded.eliminate_zeros()
    used = program.matrix @ program.lower
    cost = program.cost * step
    return Program(
        cost,
        rounded,
        np.floor(scale * (program.row_lower - used) - slack),
        np.ceil(scale * (program.row_upper - used) + slack),
        np.zeros(len(top)),
        top,
        np.ones(len(top), bool),
        program.value(program.lower) - float(np.abs(cost) @ moved),
    ), step
