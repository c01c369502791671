"""Turns a case into the optimizer's `Network`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optimize.problem.arrays import Flags, Floats
from optimize.problem.network import Areas, Network, Tier
from takeback.errors import InputError
from takeback.law.imposing import under
from takeback.planning.case import Case
from takeback.study.keys.study import Study
from takeback.study.keys.tiers import Process, TierRates
from takeback.study.problems import suggestion


def network_of(case: Case) -> Network:
    study, places = case.study, case.places
    products, materials = list(study.products), list(study.materials)
    areas = _areas(case)
    composition = np.array(
        [_by_item(each.composition, materials) for each in study.products.values()]
    )
    normalised = np.array([each.normalise for each in study.products.values()])
    composition[normalised] /= composition[normalised].sum(axis=1, keepdims=True)
    processes = [study.processes.get(name, Process()) for name in process_names(case)]
    efficiency = np.array([_by_item(each.efficiency, materials, 1.0) for each in processes])

    supply_kg = areas.supply_kg.sum(axis=0)
    hauled_kg = supply_kg * (1 - _by_item(study.sites.resale_fraction, products))
    dismantled_kg = hauled_kg * (1 - _by_item(study.primary.resale_fraction, products))
    travel, freight = study.travel, study.freight
    sites = _tier(
        ("sites", "site"),
        study.sites,
        places.sites,
        products,
        supply_kg.sum(),
        (travel.cost_usd_per_km, travel.co2_kg_per_km),
    )
    primaries = _tier(
        ("primary", "primary processor"),
        study.primary,
        places.primaries,
        products,
        hauled_kg.sum(),
        (freight.to_primary_usd_per_tonne_km / 1e3, freight.to_primary_co2_kg_per_tonne_km / 1e3),
        processes,
    )
    secondaries = _tier(
        ("secondary", "secondary processor"),
        study.secondary,
        places.secondaries.assign(accepts=accepted_materials(case)),
        materials,
        (dismantled_kg @ composition).sum(),
        (
            freight.to_secondary_usd_per_tonne_km / 1e3,
            freight.to_secondary_co2_kg_per_tonne_km / 1e3,
        ),
    )
    lawless = Network(
        areas=areas,
        sites=sites,
        primaries=replace(
            primaries, min_open=study.primary.min_open, max_open=study.primary.max_open
        ),
        secondaries=replace(
            secondaries, min_open=study.secondary.min_open, max_open=study.secondary.max_open
        ),
        reach=places.reach,
        dedicated_fraction=_column(places.sites, "dedicated_fraction", travel.dedicated_fraction),
        haul_km=places.site_primary_km,
        ship_km=places.primary_secondary_km,
        composition=composition,
        efficiency=efficiency,
        landfill={"cost": study.landfill.cost_usd_per_kg, "co2": study.landfill.co2_kg_per_kg},
        trips_per_product=travel.trips == "per_product",
    )
    return under(case.rules, places, lawless)


def process_names(case: Case) -> list[str]:
    """Each primary processor's key in `[processes]`, or "" where there is none."""
    primary, table = case.study.primary, case.places.primaries
    keys = {_plain(name): name for name in case.study.processes}
    names = [keys.get(_plain(text), primary.default_process or "") for text in table["process"]]
    dealt = primary.stand_in_processes
    for turn, row in enumerate(np.flatnonzero(table["stand_in"] & (table["process"] == ""))):
        names[row] = dealt[turn % len(dealt)] if dealt else names[row]
    return names


def accepted_materials(case: Case) -> list[str]:
    """Each secondary processor's materials, joined by ";", or "" for all."""
    table, materials = case.places.secondaries, list(case.study.materials)
    accepts = list(table["accepts"])
    dealt = np.flatnonzero(table["stand_in"] & (table["accepts"] == ""))
    if case.study.secondary.one_material_each and len(dealt) >= len(materials):
        for turn, row in enumerate(dealt):
            accepts[row] = materials[turn % len(materials)]
    return accepts


def notes_on(case: Case) -> list[str]:
    """What the user should be told about the data."""
    notes, table = case.notes, case.places.primaries
    for tier, plants in (("primary", table), ("secondary", case.places.secondaries)):
        if stand_ins := plants["stand_in"].sum():
            notes.append(f"Stand-ins: {stand_ins} of the {len(plants)} {tier} processors.")
    known = {_plain(name) for name in case.study.processes}
    unknown = ~table["process"].map(_plain).isin(known) & ~table["stand_in"]
    if unknown.any() and case.study.processes:
        default = case.study.primary.default_process or "plants with the figures of [primary]"
        notes.append(
            f"These primary processors name none of the study's processes, so they count as "
            f"{default}: {', '.join(table.loc[unknown, 'name'])}."
        )
    return notes


def _areas(case: Case) -> Areas:
    study, table, travel = case.study, case.places.areas, case.study.travel
    households = case.population / travel.persons_per_household
    journeys = households * travel.participation * travel.trips_per_year * (1 + travel.round_trip)
    supply_kg = _supply_kg(study, table) * case.growth[:, None]
    if not supply_kg.any():
        raise InputError(
            f"Study {study.name} has no e-waste. Set supply.kg_per_person and each product's "
            "share, or give the areas a supply_kg column."
        )
    products = list(study.products)
    moved_kg = supply_kg * study.supply.replaced_share
    for old, product in enumerate(study.products.values()):
        if product.replaced_by:
            supply_kg[:, old] -= moved_kg[:, old]
            supply_kg[:, products.index(product.replaced_by)] += moved_kg[:, old]
    county = pd.factorize(table["county_id"])[0]
    return Areas(tuple(table["area_id"]), case.population, supply_kg, journeys, county)


def _supply_kg(study: Study, areas: pd.DataFrame) -> Floats:
    """A product's own column comes first, then `supply_kg`, then the figure for each person."""
    columns = [f"supply_{_plain(name)}_kg" for name in study.products]
    for column in areas.columns[areas.columns.str.startswith("supply_")]:
        if column not in (*columns, "supply_kg"):
            file = study.region.areas.file if study.region.areas else "areas"
            raise InputError(
                f"{file}: column {column} names no product. {suggestion(column, columns)}"
            )
    share = np.array([product.share for product in study.products.values()])
    total_kg = _column(areas, "supply_kg", areas["population"] * study.supply.kg_per_person)
    return np.column_stack(
        [
            _column(areas, column, total_kg * part / (share.sum() or 1.0))
            for column, part in zip(columns, share, strict=True)
        ]
    )


def _tier(
    called: tuple[str, str],
    rates: TierRates,
    table: pd.DataFrame,
    items: list[str],
    total_kg: float,
    transport: tuple[float, float],
    processes: Sequence[Process] = (),
) -> Tier:
    key, kind = called
    ids = list(table.iloc[:, 0])

    def rate(name: str) -> Floats:
        """[facility, item], from each plant's process where that gives one."""
        own = [getattr(process, name, None) for process in processes] or [None]
        return np.array(
            [_by_item(getattr(rates, name) if each is None else each, items) for each in own]
        )

    def limit(name: str, share: float | None, unlimited: float) -> Floats:
        given = getattr(rates, name) if share is None else share * total_kg
        return _column(table, name, unlimited if given is None else given)

    limits = {
        "capacity_kg": limit("capacity_kg", rates.capacity_share, np.inf),
        "minimum_kg": limit("minimum_kg", rates.minimum_share, 0.0),
        "item_capacity_kg": np.tile(_by_item(rates.item_capacity_kg, items, np.inf), (len(ids), 1)),
        "item_minimum_kg": np.tile(_by_item(rates.item_minimum_kg, items), (len(ids), 1)),
    }
    for id_, own in rates.limits.items():
        chosen = _chosen(f"{key}.limits", [id_], ids)
        for name, value in own:
            if value is not None:
                current = limits[name][chosen][0]
                limits[name][chosen] = _by_item(value, items, current) if current.ndim else value
    if "accepts" in table:
        refused = ~_accepted(key, table, items)
        limits["item_capacity_kg"][refused] = limits["item_minimum_kg"][refused] = 0.0

    opened = _chosen(f"{key}.force_open", rates.force_open, ids)
    closed = _chosen(f"{key}.force_closed", rates.force_closed, ids)
    if (opened & closed).any():
        both = ids[np.argmax(opened & closed)]
        raise InputError(f"{key}: {both!r} is in both force_open and force_closed. Remove one.")
    status = table["status"].to_numpy()
    fixed_usd = _column(table, "fixed_cost_usd", rate("fixed_cost_usd")[:, 0])
    return Tier.of(
        kind,
        list(table["name"]),
        items,
        cost={
            "transport": transport[0],
            "fixed": fixed_usd,
            "gate": rate("gate_usd_per_kg"),
            "processing": rate("processing_usd_per_kg"),
            "credit": rate("resale_usd_per_kg"),
        },
        co2={
            "transport": transport[1],
            "processing": rate("processing_co2_kg_per_kg"),
            "credit": rate("resale_offset_co2_kg_per_kg"),
        },
        resale_fraction=_by_item(rates.resale_fraction, items),
        forced_open=opened | ((status == "existing") & ~closed),
        forced_closed=closed | ((status == "barred") & ~opened),
        **limits,
    )


def _accepted(key: str, table: pd.DataFrame, items: list[str]) -> Flags:
    plain = [_plain(item) for item in items]
    accepted = np.ones((len(table), len(items)), bool)
    for row, (id_, text) in enumerate(zip(table["processor_id"], table["accepts"], strict=True)):
        if text:
            named = [_plain(name) for name in text.split(";")]
            accepted[row] = _chosen(f"{key} processor {id_}: accepts", named, plain)
    return accepted


def _chosen(key: str, wanted: Sequence[str], known: Sequence[str]) -> Flags:
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(f"{key}: there is no {unknown[0]!r}. {suggestion(unknown[0], known)}")
    return np.isin(np.array(known, object), np.array(wanted, object))


def _by_item(
    given: float | Mapping[str, float], items: Sequence[str], default: Any = 0.0
) -> Floats:
    if not isinstance(given, Mapping):
        return np.full(len(items), float(given))
    values = np.full(len(items), given.get("default", default), dtype=float)
    return np.array([given.get(item, value) for item, value in zip(items, values, strict=True)])


def _column(table: pd.DataFrame, name: str, default: Any) -> Floats:
    """The table's own figures, with the study's in the blanks."""
    values = table[name].to_numpy(float) if name in table else np.full(len(table), np.nan)
    return np.where(np.isnan(values), default, values)


def _plain(name: str) -> str:
    return "_".join(name.lower().replace("-", " ").split())
