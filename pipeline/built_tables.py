"""The tidy tables that `build` makes, and how they are stored."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline.distances.land import Land, Plane
from pipeline.distances.reach import Pairs, Reach
from pipeline.distances.router import Method
from pipeline.distances.routes import Routes
from pipeline.errors import InputError
from pipeline.sphere import Floats, points_of
from pipeline.storage.manifests import BUILT_TABLES
from pipeline.storage.parquet import read_outlines, read_parquet

_TABLES = ("areas", "sites", "primaries", "secondaries", "cities", "zones", "unplaced")
_TEXTS = ("label", "notes", "warnings", "unlocated", "credits", "populations", "method")
_REACH = ("circuity", "estimate_missing", "minutes_per_km")


@dataclass(frozen=True, eq=False)
class Places:
    """Who lives where, what could be built where, and the distances between.

    Ids and names are text, empty where there is none. Numbers that were not given are NaN.
    `data_processed/README.md` lists the columns.
    """

    label: str
    areas: pd.DataFrame
    sites: pd.DataFrame
    primaries: pd.DataFrame
    secondaries: pd.DataFrame
    counties: gpd.GeoDataFrame
    cities: pd.DataFrame
    reach: Reach
    site_primary_km: Floats
    """Road km from each site to each primary processor, infinite where barred."""
    primary_secondary_km: Floats
    notes: list[str]
    """What the user should be told about the data."""
    unlocated: list[str]
    """Listed sites that were left out for lack of coordinates."""
    credits: list[str]
    warnings: list[str] = field(default_factory=list)
    """Guesses about the data that could change the answer."""
    zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The places in which a law can count sites, each with the positions of its `sites`."""
    populations: str = ""
    """Whose figures the law counts, in words."""
    unplaced: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows behind `unlocated`."""
    method: Method = "straight_line"
    land: Land | None = None


def save(places: Places, folder: Path) -> None:
    """Write the tables into an empty folder, with a manifest of their hashes."""
    reach = places.reach
    sites, km = reach.stored or reach.nearest(np.arange(len(places.areas)), 1)
    tables = {name: getattr(places, name) for name in _TABLES} | {
        "counties": places.counties,
        "area_site_nearest": pd.DataFrame(
            {"area": np.indices(km.shape)[0].ravel(), "site": sites.ravel(), "road_km": km.ravel()}
        ),
        "area_site_given": pd.DataFrame(
            {"area": reach.table.origin, "site": reach.table.destination, "road_km": reach.table.km}
        ),
        "site_primary": _long(places.site_primary_km, "site", "primary"),
        "primary_secondary": _long(places.primary_secondary_km, "primary", "secondary"),
    }
    about = {name: getattr(places, name) for name in _TEXTS}
    about |= {name: getattr(reach, name) for name in _REACH}
    if places.land is not None:
        about["plane"] = places.land.plane
        tables["land"] = pd.DataFrame({"outline": shapely.to_wkb(places.land.masses)})
    if (routes := reach.routes) is not None:
        tables["crossings"] = routes.crossings
        tables["passages"] = pd.DataFrame({"next_passage": routes.then.ravel()})
        # Millions of different numbers: a dictionary of them would only cost time.
        routes.pairs().to_parquet(folder / "area_site_routes.parquet", use_dictionary=False)
    for name, table in tables.items():
        table.to_parquet(folder / f"{name}.parquet", index=False)
    (folder / "about.json").write_text(json.dumps(about, indent=1), encoding="utf-8")
    BUILT_TABLES.write(folder)


def load(folder: Path) -> Places:
    """Read a folder that `build` made."""
    if not BUILT_TABLES.is_intact(folder):
        raise InputError(
            f"{folder} is missing, damaged or from a newer takeback. Run `takeback build`."
        )
    about = json.loads((folder / "about.json").read_text(encoding="utf-8"))

    def table(name: str) -> pd.DataFrame:
        return read_parquet(folder / f"{name}.parquet")

    def by_row(values: pd.Series, rows: str) -> Floats:
        return np.array(values).reshape(len(tables[rows]), -1)

    tables: dict[str, Any] = {
        name: table(name) for name in _TABLES if (folder / f"{name}.parquet").exists()
    }
    counties = read_outlines(folder / "counties.parquet")
    if "zones" not in tables:
        tables["zones"] = _zones_of_old(counties, tables["cities"], tables["sites"])
    nearest, given = table("area_site_nearest"), table("area_site_given")
    # A folder from an earlier takeback has none of these.
    routes = land = None
    if "plane" in about:
        land = Land(
            Plane(*about.pop("plane")), shapely.from_wkb(table("land")["outline"].to_numpy())
        )
    if (folder / "area_site_routes.parquet").exists():
        then = table("passages")["next_passage"].to_numpy().reshape(-1, len(tables["sites"]))
        routes = Routes.of(
            table("area_site_routes"), len(tables["areas"]), then, table("crossings")
        )
    reach = Reach(
        points_of(tables["areas"]),
        points_of(tables["sites"]),
        **{name: about.pop(name) for name in _REACH if name in about},
        routes=routes,
        table=Pairs(
            given["area"].to_numpy(), given["site"].to_numpy(), given["road_km"].to_numpy()
        ),
        stored=(
            by_row(nearest["site"], "areas").astype(np.intp),
            by_row(nearest["road_km"], "areas"),
        ),
    )
    return Places(
        **tables,
        **about,
        counties=counties,
        reach=reach,
        land=land,
        site_primary_km=by_row(table("site_primary")["road_km"], "sites"),
        primary_secondary_km=by_row(table("primary_secondary")["road_km"], "primaries"),
    )


def _zones_of_old(
    counties: pd.DataFrame, cities: pd.DataFrame, sites: pd.DataFrame
) -> pd.DataFrame:
    """A folder from before there were zones has its counties and cities to stand for them."""
    layers = []
    for layer, places in (("city", cities), ("county", counties)):
        ids, inside = places[f"{layer}_id"], sites.groupby(f"{layer}_id").indices
        zones = places[["population", "county_id"]].assign(layer=layer, zone_id=ids, surveyed=True)
        zones[["name", "shown"]] = np.column_stack([places[layer]] * 2)
        held = [np.asarray(inside.get(id_, []), np.intp) for id_ in ids]
        layers.append(zones.assign(sites=pd.Series(held, zones.index, object)))
    return pd.concat(layers, ignore_index=True).assign(land_km2=np.nan, lat=np.nan, lon=np.nan)


def _long(km: Floats, origin: str, destination: str) -> pd.DataFrame:
    rows, columns = np.indices(km.shape)
    return pd.DataFrame({origin: rows.ravel(), destination: columns.ravel(), "road_km": km.ravel()})
