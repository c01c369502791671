"""A plan as tidy tables. `docs/results.md` describes their columns."""

import geopandas as gpd
import numpy as np
import pandas as pd

from optimize.checks.accounts import Accounts
from optimize.problem.arrays import Flags, Floats, sum_by
from pipeline.keys.distances import Measure
from pipeline.storage.parquet import WGS84
from pipeline.units import KM_PER_MILE
from takeback.law.verdict import rules_served
from takeback.planning.case import Case
from takeback.planning.network import accepted_materials, process_names
from takeback.planning.solving import Solved
from takeback.results.summary import distance_figures
from takeback.results.trips import crossings_used, residents, trip_columns
from takeback.study.figures import Figure, figures
from takeback.study.keys.study import Study

NEAR_MILES = 15


def plan_tables(solved: Solved, accounts: Accounts) -> dict[str, pd.DataFrame]:
    case, plan = solved.case, solved.plan
    people = residents(solved)
    sites = sites_table(case, plan.site_open).assign(
        collected_kg=accounts.collected_kg.sum(axis=1),
        residents=sum_by(plan.assignments.site, people, len(plan.site_open)),
    )
    return {
        "sites": as_points(sites),
        "processors": as_points(_processors(solved, accounts)),
        "areas": as_points(_areas(solved)),
        "counties": _counties(solved, sites, people),
        "assignments": _assignments(solved, accounts),
        "crossings": crossings_used(solved),
        **_flows(solved),
        "stages": stages_table(accounts),
        "mass_flow": _mass_flow(accounts),
        "compliance": case.compliance(plan.site_open),
        "places": case.places_table(plan.site_open),
        **study_tables(case.study),
    }


def study_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Every figure with its standing, and the names to show for products and materials."""
    names = [
        (kind, key, item.name or key)
        for kind, items in (("product", study.products), ("material", study.materials))
        for key, item in items.items()
    ]
    return {
        "inputs": pd.DataFrame(figures(study), columns=list(Figure._fields)),
        "names": pd.DataFrame(names, columns=["kind", "key", "name"]),
    }


def sites_table(case: Case, site_open: Flags) -> pd.DataFrame:
    columns = ["site_id", "name", "lat", "lon", "county", "city", "stand_in", "status", "source"]
    table = case.places.sites[columns].assign(
        located_by=case.places.sites.get("located_by", ""),
        serves=rules_served(case.rules, site_open),
    )
    table.insert(6, "open", site_open)
    return table


def stages_table(accounts: Accounts) -> pd.DataFrame:
    cost, co2 = accounts.ledger("cost"), accounts.ledger("co2")
    rows = [
        (*key, product, cost[key][number] + 0.0, co2[key][number] + 0.0)
        for key in cost
        for number, product in enumerate(accounts.network.sites.items)
    ]
    return pd.DataFrame(rows, columns=["stage", "component", "product", "cost_usd", "co2_kg"])


def as_points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    points = gpd.points_from_xy(table["lon"], table["lat"])
    points[table["lat"].isna().to_numpy()] = None
    return gpd.GeoDataFrame(table, geometry=points, crs=WGS84)


def _processors(solved: Solved, accounts: Accounts) -> pd.DataFrame:
    case, plan, network = solved.case, solved.plan, solved.network
    columns = ["processor_id", "name", "lat", "lon", "stand_in"]
    primaries = case.places.primaries[columns].assign(
        tier="primary", process=process_names(case), accepts=""
    )
    secondaries = case.places.secondaries[columns].assign(
        tier="secondary", process="", accepts=accepted_materials(case)
    )
    capacity_kg = np.append(network.primaries.capacity_kg, network.secondaries.capacity_kg)
    return pd.concat([primaries, secondaries], ignore_index=True).assign(
        open=np.append(plan.primary_open, plan.secondary_open),
        received_kg=np.append(accounts.intake_kg.sum(axis=1), accounts.delivered_kg.sum(axis=1)),
        capacity_kg=np.where(np.isinf(capacity_kg), np.nan, capacity_kg),
    )


def _areas(solved: Solved) -> pd.DataFrame:
    """A split area shows the site that takes most, its mean trip, and if any goes by ferry."""
    places, assigned = solved.case.places, solved.plan.assignments
    count = len(places.areas)
    order = np.lexsort((-assigned.share, assigned.area))
    main = assigned.site[order[np.searchsorted(assigned.area[order], np.arange(count))]]
    shares = sum_by(assigned.area, assigned.share, count)
    trips = {"distance_km": assigned.distance_km} | trip_columns(solved)
    means = {
        name: sum_by(assigned.area, assigned.share * values, count) / shares
        for name, values in trips.items()
    }
    return places.areas[["area_id", "lat", "lon", "county"]].assign(
        population=solved.case.population,
        supply_kg=solved.network.areas.supply_kg.sum(axis=1),
        site_id=places.sites["site_id"].to_numpy()[main],
        **means | {"by_ferry": means["by_ferry"] > 0},
    )


def law_measure(case: Case) -> Measure:
    """How the law measures distance, where the places have the coordinates for it."""
    mapped = case.places.areas["lat"].notna().all() and case.places.sites["lat"].notna().all()
    return case.study.law.distance_measure if mapped else "road"


def near_a_site(case: Case, site_open: Flags) -> Flags:
    """[area]: an open site is within 15 miles, as the law measures distance."""
    near = case.places.reach.among(site_open).within(NEAR_MILES * KM_PER_MILE, law_measure(case))
    return np.asarray(near.sum(axis=1) > 0)


def _counties(solved: Solved, sites: pd.DataFrame, people: Floats) -> gpd.GeoDataFrame:
    case, assigned = solved.case, solved.plan.assignments
    places, population = case.places, case.population
    near = near_a_site(case, solved.plan.site_open)
    area_county, site_county = (
        table["county_id"].to_numpy() for table in (places.areas, places.sites)
    )

    def describe(county_id: str) -> dict[str, float]:
        lives, stands = area_county == county_id, site_county == county_id
        trips, total = lives[assigned.area], population[lives].sum()
        return {
            "population": total,
            "supply_kg": solved.network.areas.supply_kg[lives].sum(),
            "open_sites": sites.loc[stands, "open"].sum(),
            "collected_kg": sites.loc[stands, "collected_kg"].sum(),
            **distance_figures(assigned.distance_km[trips], people[trips]),
            "share_within_15_miles": population[lives & near].sum() / total if total else np.nan,
        }

    counties = places.counties.reset_index(drop=True)
    described = pd.DataFrame(
        [describe(each) for each in counties["county_id"]], columns=list(describe(""))
    )
    table = pd.concat([counties[["county_id", "county"]], described], axis=1)
    return gpd.GeoDataFrame(table, geometry=counties.geometry, crs=WGS84)


def _assignments(solved: Solved, accounts: Accounts) -> pd.DataFrame:
    places, assigned = solved.case.places, solved.plan.assignments
    return pd.DataFrame(
        {
            "area_id": places.areas["area_id"].to_numpy()[assigned.area],
            "product": np.array([*solved.network.sites.items, "all"])[assigned.product],
            "site_id": places.sites["site_id"].to_numpy()[assigned.site],
            "share": assigned.share,
            "mass_kg": accounts.carried_kg.sum(axis=1),
            "distance_km": assigned.distance_km,
            **trip_columns(solved),
        }
    )


def _flows(solved: Solved) -> dict[str, pd.DataFrame]:
    places, network, plan = solved.case.places, solved.network, solved.plan

    def leg(kg: Floats, distance_km: Floats, **labels: object) -> pd.DataFrame:
        index = np.nonzero(kg)
        named = {
            name: np.asarray(ids)[at] for (name, ids), at in zip(labels.items(), index, strict=True)
        }
        return pd.DataFrame(named).assign(mass_kg=kg[index], distance_km=distance_km[index[:2]])

    primary_id = places.primaries["processor_id"]
    return {
        "flows_to_primary": leg(
            plan.haul_kg,
            network.haul_km,
            site_id=places.sites["site_id"],
            primary_id=primary_id,
            product=network.primaries.items,
        ),
        "flows_to_secondary": leg(
            plan.ship_kg,
            network.ship_km,
            primary_id=primary_id,
            secondary_id=places.secondaries["processor_id"],
            material=network.secondaries.items,
        ),
    }


def _mass_flow(accounts: Accounts) -> pd.DataFrame:
    """Where each product's mass ends: every kg collected is in one row."""
    sites, primaries, secondaries = accounts.network.tiers
    reused_kg = (
        accounts.collected_kg.sum(axis=0) * sites.resale_fraction
        + accounts.intake_kg.sum(axis=0) * primaries.resale_fraction
    )
    separated_kg = accounts.separated_kg.sum(axis=0)
    rows = [
        row
        for i, product in enumerate(sites.items)
        for row in (
            (product, "reused", "", reused_kg[i]),
            *(
                (product, "separated", name, separated_kg[i, j])
                for j, name in enumerate(secondaries.items)
            ),
            (product, "landfilled", "", accounts.landfilled_kg[:, i].sum()),
        )
    ]
    table = pd.DataFrame(rows, columns=["product", "fate", "material", "mass_kg"])
    return table[table["mass_kg"] > 1e-9].reset_index(drop=True)
