"""Collects named families of variables and rows into one sparse program."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from optimize.backends.sparse_program import Program
from optimize.problem.arrays import Floats, Ints, Sparse

Term = tuple[Any, Any, Any]  # rows, columns and coefficients, broadcast together

# The part of the network that a variable belongs to. The bounding layer splits the model by it.
SITING, HAULING, PROCESSING = range(3)


@dataclass(frozen=True, eq=False)
class Family:
    """A run of rows or columns under one name."""

    span: slice
    keys: Ints  # identify the members across models that keep different pairs
    # Given for a rule that may be bent to explain infeasibility: (row, shortfall) to a sentence.
    explain: Callable[[int, float], str] | None = None
    lazy: bool = False  # a hint that few of the rows will bind


class Model:
    """A program under construction. Every variable has finite bounds."""

    def __init__(self) -> None:
        self.columns: dict[str, Family] = {}
        self.rows: dict[str, Family] = {}
        self.width = self.height = 0
        self._variables: list[tuple[Any, ...]] = []
        self._rows: list[tuple[Sparse, Floats, Floats]] = []

    def add_variables(
        self,
        name: str,
        part: int,
        upper: Any,
        lower: Any = 0.0,
        integer: bool = False,
        keys: Ints | None = None,
    ) -> Ints:
        """One variable for each entry of `upper`. Gives their columns, in the same shape."""
        shape, count = np.shape(upper), np.size(upper)
        span = slice(self.width, self.width + count)
        self.width = span.stop
        self.columns[name] = Family(span, np.arange(count) if keys is None else keys)
        kinds = (float, float, bool, int)
        self._variables.append(
            tuple(
                np.full(shape, given, dtype=kind).ravel()
                for given, kind in zip((lower, upper, integer, part), kinds, strict=True)
            )
        )
        return np.arange(span.start, span.stop).reshape(shape)

    def add_rows(
        self,
        name: str,
        count: int,
        terms: Iterable[Term],
        lower: Any = -np.inf,
        upper: Any = np.inf,
        keys: Ints | None = None,
        explain: Callable[[int, float], str] | None = None,
        lazy: bool = False,
    ) -> None:
        """`count` rows, numbered from zero in the terms. A term in row −1 is left out."""
        if name in self.rows:
            raise ValueError(f"There are rows named {name!r} already.")
        span = slice(self.height, self.height + count)
        self.height = span.stop
        self.rows[name] = Family(span, np.arange(count) if keys is None else keys, explain, lazy)
        sides = np.full(count, lower, dtype=float), np.full(count, upper, dtype=float)
        self._rows.append((self.matrix(count, terms if count else ()), *sides))

    def matrix(self, count: int, terms: Iterable[Term]) -> Sparse:
        """Terms as a matrix of `count` rows; those in the same place add up."""
        entries: list[Term] = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
        for term in terms:
            narrow = np.asarray(term[0], np.int32), np.asarray(term[1], np.int32), term[2]
            row, column, value = (each.ravel() for each in np.broadcast_arrays(*narrow))
            kept = (row >= 0) & (value != 0)
            entries.append(
                (row, column, value) if kept.all() else (row[kept], column[kept], value[kept])
            )
        row, column, value = (np.concatenate(part) for part in zip(*entries, strict=True))
        return sparse.csr_array((value, (row, column)), shape=(count, self.width))

    def finish(self, cost: Floats, offset: float) -> tuple[Program, Ints]:
        """The program, and the part that each column belongs to."""
        lower, upper, integer, part = map(np.concatenate, zip(*self._variables, strict=True))
        blocks, row_lower, row_upper = zip(*self._rows, strict=True)
        for block in blocks:
            block.resize((block.shape[0], self.width))
        matrix = sparse.vstack(blocks, format="csr")
        self._rows.clear()
        sides = np.concatenate(row_lower), np.concatenate(row_upper)
        return Program(cost, matrix, *sides, lower, upper, integer, offset), part


def numbered(wanted: Any) -> tuple[int, Ints]:
    """How many entries want a row, and each one's row number, or −1."""
    return int(wanted.sum()), np.where(wanted, np.cumsum(wanted).reshape(wanted.shape) - 1, -1)


def carried_over(values: Floats, old: Mapping[str, Family], new: Mapping[str, Family]) -> Floats:
    """Values for one model's rows or columns, moved to another's. Newcomers get zero."""
    moved = np.zeros(max(family.span.stop for family in new.values()))
    for name in old.keys() & new.keys():
        _, before, after = np.intersect1d(
            old[name].keys, new[name].keys, assume_unique=True, return_indices=True
        )
        moved[new[name].span][after] = values[old[name].span][before]
    return moved
