"""Counts in the user's own polygons, and in cities that only the user's tables know."""

import json
from pathlib import Path

import geopandas as gpd
import pytest
from shapely import Point, box

import takeback
from takeback.stages.job import Job

LAYERED = """
extends = "sample"
region.layers.urban = "shapes/urban.gpkg"
sites.stand_ins = 1
distances.method = "straight_line"
[law]
extends = "none"
[law.counts.urban]
steps = [{ from_population = 0, sites = 0, one_more_per_population = 30_000 }]
on_top = true
[law.counts.state]
sites = 25
"""
SPOKANE, YAKIMA = box(-117.6, 47.55, -117.1, 47.8), box(-120.65, 46.5, -120.4, 46.7)


def write_layer(shapes, **columns):
    Path("shapes").mkdir(exist_ok=True)
    layer = gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)
    layer.to_crs(2927).to_file("shapes/urban.gpkg")
    Path("mine.toml").write_text(LAYERED)


def test_a_polygon_layer_gets_its_stand_ins_its_verdict_and_its_caveat():
    write_layer([SPOKANE, YAKIMA, box(-100, 40, -99, 41)], NAME=["Spokane", "Yakima", "Far"])
    case = Job.of("mine.toml").case()
    sites, areas = case.places.sites, case.places.areas

    def inside(table, shape):
        return gpd.points_from_xy(table["lon"], table["lat"]).within(shape)

    rules = case.compliance(sites["stand_in"].to_numpy()).set_index("place")
    for name, shape in (("Spokane", SPOKANE), ("Yakima", YAKIMA)):
        people = areas["population"][inside(areas, shape)].sum()
        assert rules["required"][name] == people // 30_000 > 1
        assert rules["found"][name] == inside(sites, shape).sum()
    assert rules["met"].all() and len(rules) == 3 and len(sites) == 25

    sites[inside(sites, SPOKANE)][["name", "lat", "lon"]].to_csv("some.csv", index=False)
    checked = takeback.check("mine.toml", sites="some.csv")
    assert [each["rule"] for each in checked.summary["violations"]] == ["urban", "state"]
    assert any("lower bound" in each for each in checked.summary["warnings"])
    assert "Short of sites: Yakima" in (checked.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("shapes", "overrides", "message"),
    [
        ([Point(-120, 47)], {}, r"urban.gpkg, row 1: it is not a polygon"),
        ([box(-100, 40, -99, 41)], {}, "no polygon lies in Washington"),
        ([YAKIMA], {"law.counts.urban.area": "urbn"}, "Did you mean 'urban'"),
    ],
)
def test_a_layer_that_cannot_serve_is_refused(shapes, overrides, message):
    write_layer(shapes)
    with pytest.raises(takeback.InputError, match=message):
        Job.of("mine.toml", overrides=overrides).case()


@pytest.fixture
def with_cities(study):
    def add(name, *cities):
        lines = (study.parent / name).read_text().splitlines()
        rows = zip(lines, ["city", *cities], strict=True)
        (study.parent / name).write_text("\n".join(",".join(row) for row in rows))

    add("areas.csv", "Alder", "ALDER", "", "Birch", "Cedar")
    add("sites.csv", "", "City of Alder", "", "Birch", "Cedar", "")
    return study


def test_a_city_rule_on_the_users_own_tables(with_cities):
    result = takeback.run(with_cities, overrides={"law": "washington"}, save=False)
    cities = result.tables["places"].query("rule == 'city'").set_index("place")
    assert cities["population"].to_dict() == {"Alder": 70_000, "Birch": 40_000, "Cedar": 9_000}
    assert result.summary["cities_covered"] == 2
    assert result.sites.set_index("site_id")["open"]["w2"]
    checked = takeback.check(with_cities, overrides={"law": "washington"}, save=False).summary
    assert ("city", "Alder") in [(each["rule"], each["place"]) for each in checked["violations"]]


@pytest.mark.parametrize(
    ("lines", "year", "unmet"),
    [
        (["Town,Population", "Alder,900", "Cedar city,10001"], "latest", ["Cedar"]),
        (["Name,2020,2024", "Alder,20000,5", "Cedar,5,20000"], 2020, ["Alder"]),
        (
            ["Place,Pop", "Alder (part),6000", "Alder (part),6000", "Dogwood,11000"],
            "base",
            ["Dogwood", "Alder"],
        ),
    ],
)
def test_a_table_of_populations_decides(with_cities, lines, year, unmet):
    Path("people.csv").write_text("\n".join(lines))
    region = {"populations": "people.csv", "population_year": year}
    found = takeback.check(with_cities, overrides={"law": "washington", "region": region}).summary
    assert [each["place"] for each in found["violations"] if each["rule"] == "city"] == unmet
    assert "no figure for" in json.dumps(found["warnings"])


def test_populations_by_code_and_a_name_that_fits_nothing():
    Path("people.csv").write_text("GEOID,NAME,POP\n1600000US5308920,,50000\n,Seatle,700000\n")
    case = Job.of("sample", overrides={"region.populations": "people.csv"}).case()
    assert case.places.cities.set_index("city")["population"]["Burlington"] == 50_000
    assert "'Seatle' (row 3). Did you mean 'Seattle'?" in case.places.warnings[0]


def test_a_place_listed_twice_is_refused():
    Path("people.csv").write_text("city,population\nKent,1\nKENT,2\n")
    with pytest.raises(takeback.InputError, match=r"people.csv, row 3: 'KENT' has an earlier row"):
        Job.of("sample", overrides={"region.populations": "people.csv"}).case()


def test_a_snapshot_keeps_its_layer(study):
    write_layer([box(-122.2, 46.9, -121.9, 47.3)], name=["Coast"])
    overrides = {"region.layers.urban": "shapes/urban.gpkg", "law.counts.urban.sites": 2}
    snapshot = takeback.refresh(study, overrides=overrides).summary["snapshot"]
    Path("shapes/urban.gpkg").unlink()
    rules = takeback.run(snapshot=snapshot, save=False).tables["compliance"].set_index("place")
    assert (rules["required"]["Coast"], rules["found"]["Coast"]) == (2, 2)
