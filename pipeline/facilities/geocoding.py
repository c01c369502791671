"""Positions for addresses: the geocoder's answer, else a point in the ZIP area or the place."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
import pandas as pd

from pipeline.keys.geography import Geography
from pipeline.names import plain_name
from pipeline.region.gazetteer import read_gazetteer
from pipeline.sources.address_lists import in_state, wanted_for_addresses
from pipeline.sources.spec import RawFile
from pipeline.sphere import haversine_km
from pipeline.states import find_state
from pipeline.tables.addresses import Address, Geocode

# A rural ZIP area reaches well beyond the town that it is named for.
_SAME_TOWN_KM = 40.0
_KIND = re.compile(r"(?: (?:CDP|[a-z]+|\(balance\)))+$")

Point = tuple[float, float, float]
"""Latitude, longitude, and the width of its area in km."""


def geocoder_of(geography: Geography, raw: Mapping[str, RawFile]) -> Geocode | None:
    """None unless the study asks for geocoding."""
    if geography.sites.geocode is None:
        return None
    paths = {role: raw[item.key].path for role, item in wanted_for_addresses(geography).items()}
    answers = json.loads(paths["census"].read_bytes()) if "census" in paths else {}
    gazetteer = cache(lambda role: read_gazetteer(paths[role]))
    places_in = cache(lambda state: _places(gazetteer("place"), state))

    def place(given: Address) -> tuple[float, float, str, bool]:
        address = in_state(given, geography)
        outcome, lat, lon = answers.get("|".join(address), ("", None, None))
        if lat is not None:
            return lat, lon, "census" if outcome == "Exact" else "census_inexact", False
        area = town = None
        if address.zip in (areas := gazetteer("zip")).index:
            area = _point(*areas.loc[address.zip, ["lat", "lon", "land_km2"]])
        if address.city or not area:
            towns = places_in(address.state)
            town = next((towns[name] for name in _towns_named(address) if name in towns), None)
        at_odds = bool(area and town and _are_apart(area, town))
        # A ZIP is the easier to mistype. But a state that we supplied may be the wrong one.
        if area and not (at_odds and given.state):
            return *area[:2], "zip", at_odds
        return (*town[:2], "place", at_odds) if town else (np.nan, np.nan, "", False)

    columns = ["lat", "lon", "located_by", "at_odds"]
    return lambda addresses: pd.DataFrame(map(place, addresses), columns=columns)


def _point(lat: float, lon: float, land_km2: float) -> Point:
    return lat, lon, land_km2**0.5


def _are_apart(area: Point, town: Point) -> bool:
    km = haversine_km(np.array(area[:2]), np.array(town[:2]))
    return bool(km > _SAME_TOWN_KM + area[2] + town[2])


def _towns_named(address: Address) -> list[str]:
    """Where no comma sets the town apart, it is the last words of the street."""
    if address.city:
        return [plain_name(address.city)]
    state = find_state(address.state).name.lower() if address.state else ""
    words = plain_name(address.street.replace(",", " ")).removesuffix(f" {state}").split()
    return [" ".join(words[-count:]) for count in (3, 2, 1) if len(words) > count + 1]


def _places(gazetteer: pd.DataFrame, state: str) -> dict[str, Point]:
    """By each name that means one place. A city comes before an unincorporated namesake."""
    rows = gazetteer[gazetteer["state"] == state] if state else gazetteer
    found: dict[str, list[tuple[int, Point]]] = {}
    for name, lat, lon, land_km2 in rows[["name", "lat", "lon", "land_km2"]].to_numpy():
        for rank, spelling in enumerate(_spellings(name)):
            standing = 2 * bool(rank) + (name.endswith("CDP") and bool(state))
            found.setdefault(plain_name(spelling), []).append(
                (standing, _point(lat, lon, land_km2))
            )
    ranked = {name: sorted(set(each)) for name, each in found.items()}
    return {
        name: each[0][1]
        for name, each in ranked.items()
        if len(each) == 1 or each[0][0] < each[1][0]
    }


def _spellings(name: str) -> Iterator[str]:
    """The Gazetteer has "Boise City city", "Urban Honolulu CDP" and "Athens-Clarke County …"."""
    yield (bare := _KIND.sub("", name))
    yield bare.removesuffix(" City").removesuffix(" Town").removeprefix("Urban ")
    yield from re.findall(r"\((.+)\)", bare)
    if re.search("County|government|balance|county", name):
        yield re.split("[-/]", bare)[0]
