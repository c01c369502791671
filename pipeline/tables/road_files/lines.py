"""What every kind of road file comes down to."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.sphere import Floats, Indices, haversine_km

FERRY_KMH = 20.0

# Assumed speeds where none is posted, by OpenStreetMap's classes. Cars use no other class.
CLASS_KMH = {
    "motorway": 100.0,
    "trunk": 85.0,
    "primary": 65.0,
    "secondary": 55.0,
    "tertiary": 45.0,
    "unclassified": 40.0,
    "residential": 35.0,
    "road": 35.0,
    "service": 20.0,
    "living_street": 15.0,
    "motorway_link": 60.0,
    "trunk_link": 50.0,
    "primary_link": 45.0,
    "secondary_link": 40.0,
    "tertiary_link": 35.0,
}


@dataclass(frozen=True, eq=False)
class RoadLines:
    points: Floats
    """[vertex]: latitude and longitude, one line after another."""
    line: Indices
    node: Indices
    """[vertex]: lines meet where they have the same node."""
    lines: pd.DataFrame
    """kmh (NaN if unknown), forward, backward, and frontage: whether a driveway may join it."""
    ferries: list[dict[str, object]]
    junctions_are_exact: bool
    notes: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)


def length_km(course: Floats) -> float:
    return float(haversine_km(course[:-1], course[1:]).sum())


def ferry(name: str, course: Floats, minutes: float, fare_usd: float) -> dict[str, object]:
    """A row of the table of crossings. Minutes and fare are NaN where the file has none."""
    km = length_km(course)
    return {
        "name": name or "Unnamed ferry",
        "kind": "ferry",
        **dict(
            zip(("from_lat", "from_lon", "to_lat", "to_lon"), course[[0, -1]].flat, strict=True)
        ),
        "length_km": km,
        "minutes": minutes if minutes > 0 else 60 * km / FERRY_KMH,
        "fare_usd": fare_usd if fare_usd >= 0 else np.nan,
    }
