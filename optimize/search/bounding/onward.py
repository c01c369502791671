"""What a kg costs from a plant's door on, with a share of the secondary processors' fixed costs.

No part of a district's material can go to a secondary processor that is shut. So each may charge
each district a toll, and is then that much cheaper to open. Any tolls give a true cut. Those from
a small location problem of districts and secondaries give a tight one, with any set of plants,
where plants are far enough apart that each district has its own.
"""

import numpy as np

from optimize.backends.solvers import solve_linear
from optimize.formulation.limits import respect_capacities
from optimize.formulation.model import PROCESSING, Model
from optimize.formulation.variables import Opening, grid
from optimize.problem.arrays import Floats, Ints
from optimize.search.bounding.relaxation import Relaxation


def onward_costs(
    relaxation: Relaxation, district_kg: Floats, plant: Ints | None
) -> tuple[Floats, Floats]:
    """The cost [district, plant, product], and what it leaves of every column's priced cost.

    `district_kg` is [district, product], and `plant` is where each is likely to go. Without
    that there are no tolls, and the fixed costs are all left to the master.
    """
    formulation, left = relaxation.split.formulation, relaxation.priced.cost.copy()
    use = formulation.use
    ship = np.where(formulation.program.upper[use.ship] > 0, left[use.ship], np.inf)
    most = use.recovery.max(axis=0)  # [product, material]
    material_kg = district_kg @ most
    toll, scarcity = np.zeros((len(district_kg), *ship.shape[1:])), np.zeros(ship.shape[1:])
    if plant is not None:
        toll, scarcity = _prices(relaxation, material_kg, ship[plant], left[use.secondary_open])
    onward = np.tile(left[use.intake], (len(district_kg), 1, 1))
    left[use.intake], left[use.ship] = 0.0, -scarcity
    for material, recovery in enumerate(use.recovery.transpose(2, 0, 1)):
        takers = np.flatnonzero(np.isfinite(ship[:, :, material]).any(axis=0))
        rate = (ship + scarcity)[:, takers, material, None]  # [plant, taker, 1]
        freight = np.where(recovery[:, None] > 0, rate, 0.0) * recovery[:, None]
        tolls = toll[:, takers, material][:, None, :, None] * most[:, material]
        cheapest = (freight + tolls).min(axis=2, initial=np.inf)
        # A plant with no taker for a material can have none of it, so any figure is true.
        onward += np.where((recovery > 0) & np.isfinite(cheapest), cheapest, 0.0)
        # What a shipment costs over the cheapest way, whichever district and product it is from.
        with np.errstate(invalid="ignore", divide="ignore"):
            over = (freight + tolls - cheapest[:, :, None]) / recovery[:, None]
        over = np.where(recovery[:, None] > 0, over, np.inf).min(axis=(0, 3))
        left[use.ship[:, takers, material]] += np.where(np.isfinite(over), over, 0.0)
    left[use.secondary_open] -= np.einsum("dsj,dj->s", toll, material_kg)
    return onward, left


def _prices(
    relaxation: Relaxation, material_kg: Floats, ship: Floats, fixed: Floats
) -> tuple[Floats, Floats]:
    """A kg's tolls [district, secondary, material] and capacity prices [secondary, material]."""
    tier, model = relaxation.search.network.secondaries, Model()
    kg, allowed = material_kg[:, None], np.isfinite(ship)
    share = model.add_variables("share", PROCESSING, 2.0 * allowed)
    is_open = model.add_variables("open", PROCESSING, 2.0 * ~tier.forced_closed, tier.forced_open)
    wanted, row = allowed.any(axis=1, keepdims=True) & (kg > 0), grid(kg.shape)
    model.add_rows("sent", row.size, [(row, share, 1.0)], wanted.ravel(), wanted.ravel())
    row = np.where(allowed, grid(share.shape), -1)
    model.add_rows("open", row.size, [(row, share, 1.0), (row, is_open[:, None], -1.0)], upper=0.0)
    uncapped = model.height
    respect_capacities(model, Opening(tier, is_open, lambda row, rate: [(row, share, rate * kg)]))
    program, _ = model.finish(np.append(np.where(allowed, ship, 0.0) * kg, fixed), 0.0)
    prices = solve_linear(program, relaxation.search.clock).prices
    if prices is None:
        return np.zeros(ship.shape), np.zeros(ship.shape[1:])
    charged = -(prices[uncapped:] @ program.matrix[uncapped:])[share]
    scarcity = charged.sum(axis=0) / np.maximum(kg.sum(axis=0), 1e-9)
    price = prices[: kg.size].reshape(kg.shape) / np.maximum(kg, 1e-9)
    return np.maximum(price - ship - scarcity, 0), scarcity
