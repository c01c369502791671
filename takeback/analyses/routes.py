"""Each product's treatment routes, and what recycling it avoids against landfill."""

import numpy as np
import pandas as pd

from optimize.checks.accounts import STAGES, Accounts
from optimize.problem.arrays import Floats
from optimize.problem.network import MEASURES, Measure
from takeback.planning.network import process_names
from takeback.planning.solving import Solved


def routes_table(solved: Solved) -> pd.DataFrame:
    """Cost and CO2 of a kg collected, by product, through each kind of plant and by landfill.

    Collection and the onward fate of each material are charged at the plan's averages. A plant's
    fixed cost is spread over a full load. Landfill is charged no collection, which favors it.
    """
    network = solved.network
    accounts, processes = Accounts(network, solved.plan), np.array(process_names(solved.case))
    by_plant = {measure: _through_each_plant(accounts, measure) for measure in MEASURES}
    rows = []
    for i, product in enumerate(network.sites.items):
        if accounts.collected_kg[:, i].any():
            for process in dict.fromkeys(processes):
                figures = (
                    by_plant[measure][processes == process, i].mean() for measure in MEASURES
                )
                rows.append((product, process or "plant", *figures))
            rows.append((product, "landfill", network.landfill["cost"], network.landfill["co2"]))
    table = pd.DataFrame(rows, columns=["product", "route", "cost_usd_per_kg", "co2_kg_per_kg"])
    plants = table[table["route"] != "landfill"]

    def least(among: pd.DataFrame, column: str) -> np.ndarray:
        return np.asarray(table.index.isin(among.groupby("product")[column].idxmin()))

    return table.assign(
        cheapest=least(table, "cost_usd_per_kg"),
        cheapest_plant=least(plants, "cost_usd_per_kg"),
        cleanest=least(table, "co2_kg_per_kg"),
    )


def _through_each_plant(accounts: Accounts, measure: Measure) -> Floats:
    """[primary, product], for a kg collected."""
    network, plan = accounts.network, accounts.plan
    sites, primaries, secondaries = network.tiers
    ledger, collected_kg = accounts.ledger(measure), accounts.collected_kg.sum(axis=0)
    collection = _per_kg(
        sum(value for key, value in ledger.items() if key[0] in STAGES[:3]), collected_kg
    )

    charges, resold = secondaries.charges[measure], secondaries.resale_fraction
    rate = charges.gate + (1 - resold) * charges.processing - resold * charges.credit
    rate = rate + _per_kg(charges.fixed, accounts.delivered_kg.sum(axis=1))[:, None]
    trucking = charges.transport * np.nan_to_num(network.ship_km, posinf=0.0)
    onward = (plan.ship_kg * (trucking[:, :, None] + rate)).sum(axis=(0, 1))
    onward = _per_kg(onward, accounts.delivered_kg.sum(axis=0))  # [material]

    charges, resold = primaries.charges[measure], primaries.resale_fraction
    separated = network.composition * network.efficiency[:, None, :]  # [primary, product, material]
    dismantled = charges.processing + separated @ onward
    dismantled += network.landfill[measure] * (1 - separated.sum(axis=2))
    full_load_kg = np.minimum(primaries.capacity_kg, accounts.intake_kg.sum())
    plant = charges.gate + (1 - resold) * dismantled - resold * charges.credit
    plant += _per_kg(charges.fixed, full_load_kg)[:, None]
    return np.asarray(collection + (1 - sites.resale_fraction) * plant)


def abatement_table(solved: Solved) -> pd.DataFrame:
    """Dollars for each tonne of CO2 avoided against landfilling it all; the last row is `all`."""
    network = solved.network
    accounts = Accounts(network, solved.plan)

    def with_total(values: object) -> Floats:
        return np.append(np.asarray(values), np.asarray(values).sum())

    mass_kg = with_total(accounts.collected_kg.sum(axis=0))
    cost_usd, co2_kg = (with_total(sum(accounts.ledger(measure).values())) for measure in MEASURES)
    extra_usd = cost_usd - network.landfill["cost"] * mass_kg
    avoided_kg = network.landfill["co2"] * mass_kg - co2_kg
    # Where nothing is avoided there is no price at which it pays.
    usd_per_tonne = np.where(avoided_kg > 0, 1000 * _per_kg(extra_usd, avoided_kg), np.nan)
    table = pd.DataFrame(
        {
            "product": [*network.sites.items, "all"],
            "mass_kg": mass_kg,
            "extra_cost_usd": extra_usd,
            "avoided_co2_kg": avoided_kg,
            "usd_per_tonne": usd_per_tonne,
            "below_carbon_price": usd_per_tonne
            <= solved.case.study.assessment.carbon_price_usd_per_tonne,
        }
    )
    return table[mass_kg > 0].reset_index(drop=True)


def _per_kg(amount: object, kg: Floats) -> Floats:
    return np.asarray(np.asarray(amount) / np.where(kg > 0, kg, np.inf))
