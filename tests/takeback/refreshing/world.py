"""A made-up state of two counties and three cities, with a Census mirror and four live lists."""

import tempfile
import zipfile
from functools import cache
from pathlib import Path

import geopandas as gpd
from shapely import box

from pipeline.sources import census
from takeback import load_study
from tests.pipeline.sources.servers import (
    ArcGisLayer,
    OverpassInterpreter,
    Published,
    SocrataDataSet,
)

TOKENS = {"LAYER_TOKEN": "layer-secret-8f3a1c", "PORTAL_TOKEN": "portal-secret-77d2e9"}

AREAS, COUNTIES, CITY_LIMITS, CITY_PEOPLE = (
    f"/{wanted.addresses[0]}"
    for wanted in census.wanted_from_census(load_study("washington").geography).values()
)
DEPOTS, LAYER, PORTAL, MAP = "/depots.csv", "/layer/0/query", "/resource/abcd-1234.json", "/map"

DEPOT_ROWS = [
    "d1,Alder depot,47.25,-121.75",  # the only site in Alder
    "d2,Hill depot,47.60,-121.60",
    "d3,Creek depot,47.80,-121.90",
    "d4,Ridge depot,47.45,-121.10",
    "d5,Birch depot,47.20,-120.80",  # the only site in Birch
]

STUDY = """
title = "Two counties"
law = "washington"
region = {{ state = "Washington" }}
supply = {{ kg_per_person = 1 }}
products.tv = {{ share = 1, composition = {{ metal = 0.5 }} }}
materials.metal = {{}}
primary = {{ stand_ins = 2, fixed_cost_usd = 500 }}
uncertainty = {{ trips = 0.3, freight = 0.2, draws = 200 }}
download = {{ backoff_seconds = 0, retries = 1 }}

[travel]
persons_per_household = 2.5
participation = 0.05
trips_per_year = 1
dedicated_fraction = 0.5
cost_usd_per_km = 0.45
co2_kg_per_km = 0.18

[freight]
to_primary_usd_per_tonne_km = 0.11
to_primary_co2_kg_per_tonne_km = 0.13
to_secondary_usd_per_tonne_km = 0.11
to_secondary_co2_kg_per_tonne_km = 0.13

[sites]
file = "mine.csv"
fixed_cost_usd = 900

[sites.sources.depots]
kind = "file"
url = "{server}/depots.csv"
credit = "The Depot Office"

[sites.sources.portal]
kind = "socrata"
url = "{server}/resource/abcd-1234.json"
token_env = "PORTAL_TOKEN"
credit = "The Portal County"
"""

# Left out of most tests, which are quicker without them.
MORE_LISTS = """
[sites.sources.layer]
kind = "arcgis"
url = "{server}/layer/0"
page_size = 2
token_env = "LAYER_TOKEN"
credit = "The Layer Agency"

[sites.sources.map]
kind = "overpass"
url = "{server}/map"
query = "nwr[amenity=recycling]; out center;"
credit = "The Map Makers"
"""


def write_study(folder: Path, server_url: str, more: str = "") -> Path:
    (folder / "mine.csv").write_bytes(
        site_list("m1,My hall,47.9,-120.2", "m2,My yard,47.5,-120.1", "m3,My shed,47.1,-121.3")
    )
    (folder / "two.toml").write_text((STUDY + more).format(server=server_url), encoding="utf-8")
    return folder / "two.toml"


def routes() -> dict:
    shops = [("Birch shop", 47.25, -120.75), ("Lake shop", 47.6, -120.4), ("Mill", 47.9, -121.2)]
    # The kiosk is Hill depot again, 11 m away.
    kiosk = {"name": "Hill kiosk", "latitude": "47.6001", "longitude": "-121.6"}
    bay = {"type": "node", "id": 1, "lat": 47.05, "lon": -120.6, "tags": {"name": "Bring bay"}}
    counties, city_limits = _outlines()
    return {
        AREAS: Published(block_groups(), "Last-Modified"),
        COUNTIES: Published(counties),
        CITY_LIMITS: Published(city_limits),
        CITY_PEOPLE: Published(city_people(), validator=None),
        DEPOTS: Published(site_list(*DEPOT_ROWS)),
        LAYER: ArcGisLayer(
            [{"name": name, "lat": lat, "lon": lon} for name, lat, lon in shops],
            token=TOKENS["LAYER_TOKEN"],
        ),
        PORTAL: SocrataDataSet([kiosk], token=TOKENS["PORTAL_TOKEN"]),
        MAP: OverpassInterpreter([bay]),
    }


def site_list(*rows: str, header: str = "site_id,name,lat,lon") -> bytes:
    return "".join(f"{line}\n" for line in (header, *rows)).encode()


def block_groups(count: int = 12) -> bytes:
    rows = [
        f"53,{'001' if n % 4 < 2 else '003'},{n:06},1,{4000 + 700 * n},"
        f"+{47.2 + 0.3 * (n // 4):.6f},{-121.8 + 0.53 * (n % 4):.6f}"
        for n in range(count)
    ]
    return site_list(
        *rows, header="STATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE"
    )


def city_people(cedar: int = 9_000) -> bytes:
    """The law wants a site in each city of over 10,000. Cedar has none."""
    people = {"Alder": 20_000, "Birch": 15_000, "Cedar": cedar}
    rows = [f"162,53,000,{n:05},{name} city,{people[name]}" for n, name in enumerate(people, 1)]
    return site_list(*rows, header="SUMLEV,STATE,COUNTY,PLACE,NAME,ESTIMATESBASE2020")


@cache
def _outlines() -> tuple[bytes, bytes]:
    counties = {"STATEFP": "53", "COUNTYFP": ["001", "003"], "NAME": ["West", "East"]}
    cities = {"STATEFP": "53", "PLACEFP": ["00001", "00002", "00003"], "LSAD": "25"}
    corners = [(-121.85, 47.15), (-120.85, 47.15), (-120.85, 47.7)]
    return (
        _zipped(counties, [box(-122, 47, -121, 48), box(-121, 47, -120, 48)]),
        _zipped(
            cities | {"NAME": ["Alder", "Birch", "Cedar"]},
            [box(x, y, x + 0.2, y + 0.2) for x, y in corners],
        ),
    )


def _zipped(columns: dict, shapes: list) -> bytes:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        gpd.GeoDataFrame(columns, geometry=shapes, crs="EPSG:4269").to_file(folder / "a.shp")
        with zipfile.ZipFile(folder / "all.zip", "w") as archive:
            for part in folder.glob("a.*"):
                archive.write(part, part.name)
        return (folder / "all.zip").read_bytes()
