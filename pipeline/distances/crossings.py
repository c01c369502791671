"""A study's bridges and ferries, checked against the land."""

import numpy as np
import pandas as pd

from pipeline.distances.land import Land
from pipeline.distances.routes import crossings_table, ends_of
from pipeline.errors import InputError
from pipeline.keys.distances import Distances
from pipeline.region.locate import PIER_KM, locate
from pipeline.region.territory import Territory
from pipeline.sphere import haversine_km

_SAME_DOCK_KM = 1.5


def study_crossings(
    settings: Distances, territory: Territory, land: Land | None
) -> tuple[pd.DataFrame, list[str]]:
    """Those that serve the region, and notes. A study may have inherited another state's."""
    rows = [
        each.model_dump() | {"name": each.name or key} for key, each in settings.crossings.items()
    ]
    table = crossings_table(rows)
    ends = ends_of(table)
    table["length_km"] = np.fmax(table["length_km"], haversine_km(ends[::2], ends[1::2]))
    table["minutes"] = table["minutes"].fillna(table["length_km"] * settings.minutes_per_km)
    if land is None or table.empty:
        return table, []
    inside = (locate(ends, territory)["county_id"] != "").to_numpy().reshape(-1, 2)
    adrift = land.footing(ends).adrift.reshape(-1, 2)
    for row, end in np.argwhere(adrift & inside[:, ::-1]):
        raise InputError(
            f"distances.crossings.{list(settings.crossings)[row]}: its {('from', 'to')[end]} end, "
            f"at {ends[2 * row + end, 0]:g}, {ends[2 * row + end, 1]:g}, is more than "
            f"{PIER_KM:g} km from land. Correct it, or remove the crossing."
        )
    # One bridge from next door does not make the neighbor's table this state's.
    serves = ~adrift.any(axis=1) & inside.all(axis=1).any()
    notes = []
    if not serves.all():
        notes.append(
            f"{(~serves).sum()} of the study's {len(table)} crossings are not within "
            f"{territory.label}, and are left out."
        )
    return table.loc[np.flatnonzero(serves)].reset_index(drop=True), notes


def with_mapped_ferries(crossings: pd.DataFrame, mapped: pd.DataFrame) -> pd.DataFrame:
    """A study's ferries, which have fares, and those of a road file that join other docks."""
    known = crossings[crossings["kind"] == "ferry"]
    near = haversine_km(ends_of(mapped)[:, None], ends_of(known)) <= _SAME_DOCK_KM
    same = (near[::2, ::2] & near[1::2, 1::2]) | (near[::2, 1::2] & near[1::2, ::2])
    return pd.concat([known, mapped.iloc[np.flatnonzero(~same.any(axis=1))]], ignore_index=True)
