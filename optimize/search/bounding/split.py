"""The model in three parts, siting, hauling and processing, and the prices that separate them."""

from dataclasses import dataclass

import numpy as np

from optimize.backends.sparse_program import priced_sides
from optimize.formulation import Formulation
from optimize.formulation.model import HAULING, PROCESSING, SITING
from optimize.problem.arrays import Flags, Floats
from optimize.search.bounding.siting import Siting


@dataclass(frozen=True, eq=False)
class Priced:
    """For every solution, objective ≥ `constant` + its siting cost + its processing cost."""

    constant: float
    cost: Floats  # for every column of the model


class Split:
    """Sorts rows by the parts that they touch. A row that spans parts is a *link*."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
        program, part = formulation.program, formulation.part
        size = abs(program.matrix)
        siting, hauling, processing = (
            size @ (part == each).astype(float) > 0 for each in (SITING, HAULING, PROCESSING)
        )
        self.processing_rows: Flags = processing & ~siting & ~hauling
        self.processing_columns: Flags = part == PROCESSING
        self.downstream_rows: Flags = hauling | processing
        self.balance = formulation.model.rows["site_balance"].span
        self.downstream_rows[self.balance] = True
        self.links: Flags = self.downstream_rows & ~self.processing_rows
        self.links[self.balance] = False
        self.siting = Siting(formulation, np.flatnonzero(part == SITING), ~self.downstream_rows)
        self._link_matrix = program.matrix[self.links]

    def design(self, processing: Floats) -> Floats:
        """Which processors are open, from the values of the processing columns."""
        position = np.cumsum(self.processing_columns) - 1
        return np.asarray(processing[position[self.formulation.design]] > 0.5, float)

    def haul_costs(self, link_prices: Floats) -> Floats:
        """[site, primary, product]: what a kg costs at these prices; infinite where barred."""
        program, haul = self.formulation.program, self.formulation.use.haul
        cost = (program.cost - self._link_matrix.T @ link_prices)[haul]
        return np.where(program.upper[haul] > 0, cost, np.inf)

    def priced(self, link_prices: Floats) -> Priced:
        """Price the links, and charge each kg that leaves a site at its cheapest haul."""
        program = self.formulation.program
        cheapest = self.haul_costs(link_prices).min(axis=1).ravel()
        routed = np.isfinite(cheapest)
        # Any price is valid where no haul is allowed; a high one keeps residents away.
        cheapest[~routed] = 100 * (1 + np.abs(cheapest[routed]).max(initial=0))
        prices = np.zeros(len(self.links))
        prices[self.links], prices[self.balance] = link_prices, cheapest
        sides = priced_sides(prices, program.row_lower, program.row_upper)
        return Priced(program.offset + sides, program.cost - program.matrix.T @ prices)
