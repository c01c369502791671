import numpy as np
import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.facilities.merge import merge_lists
from pipeline.tables.findings import Table


@pytest.fixture
def region(write):
    rows = ["01,47.0,-122.0,100,North", "02,47.1,-122.0,300,NORTH", "03,46.0,-122.0,50,South"]
    return {"source": "files", "areas": write("areas.csv", "id,lat,lon,population,county", *rows)}


@pytest.fixture
def sites(write):
    rows = ["a,47.0,-122.0,North County,Hill", "b,47.5,-122.0,,"]
    return {"file": write("sites.csv", "id,lat,lon,county,city", *rows)}


def test_counties_and_cities_from_text(offline, region, sites):
    places = offline(region=region, sites=sites, law={"sites_per_county": 1})
    assert places.counties[["county", "population"]].values.tolist() == [
        ["North", 400],
        ["South", 50],
    ]
    assert places.sites[["county", "city", "stand_in"]].values.tolist() == [
        ["North", "Hill", False],
        ["", "", False],
        ["South", "", True],
    ]


def test_county_supply_is_spread_by_population(offline, region, write):
    supply = write("supply.csv", "county,tonnes", "north,2")
    places = offline(region=region | {"supply_by_county": supply})
    assert list(places.areas["supply_kg"]) == [500, 1500, 0]
    assert any("no row for South" in note for note in places.warnings)


def test_own_areas_on_the_map(offline, write):
    rows = ["47.61,-122.33,10,,1", "47.66,-117.42,20,,2", "47.61,-122.34,5,Kitsap,3"]
    areas = write("areas.csv", "lat,lon,population,county,supply_laptop_kg", *rows)
    places = offline(region={"source": "sample", "areas": areas}, law={"sites_per_county": 1})
    assert list(places.areas["county"]) == ["King", "Spokane", "Kitsap"]
    assert list(places.areas["supply_laptop_kg"]) == [1, 2, 3]
    assert places.sites["county"].nunique() == 39


@pytest.mark.parametrize("missing", ["estimate", "bar"])
def test_given_distances_are_taken_as_they_are(offline, region, sites, write, missing):
    distances = {
        "circuity": 2,
        "area_site": write("first.csv", "origin,destination,km", "1,b,3", "1,a,9"),
        "site_primary": write("second.csv", "origin,destination,km", "b,primary-1,0"),
        "missing_pairs": missing,
    }
    places = offline(region=region, sites=sites, distances=distances)
    nearest, km = places.reach.nearest([0, 1], 2)
    assert (list(nearest[0]), list(km[0])) == ([1, 0], [3, 9])
    tenth_of_a_degree_km = np.inf if missing == "bar" else pytest.approx(2 * 11.12, rel=1e-3)
    assert km[1, 0] == tenth_of_a_degree_km
    assert list(places.site_primary_km[:, 0]) == [tenth_of_a_degree_km, 0]


def test_a_network_of_distance_tables_needs_no_coordinates(offline, write):
    places = offline(
        region={"source": "files", "areas": write("areas.csv", "id,population", "h,1")},
        sites={"file": write("sites.csv", "id,name", "c,Depot")},
        primary={"facilities": {"p": {}}},
        secondary={"facilities": {"s": {"accepts": ["glass", "steel"]}}},
        distances={
            "area_site": write("1.csv", "from,to,km", "h,c,1"),
            "site_primary": write("2.csv", "from,to,km", "c,p,2"),
            "primary_secondary": write("3.csv", "from,to,km", "p,s,3"),
        },
    )
    legs = places.reach.road_km(0, 0), places.site_primary_km, places.primary_secondary_km
    assert [km.item() for km in legs] == [1, 2, 3]
    assert list(places.secondaries["accepts"]) == ["glass;steel"]


def test_processors_from_a_file_and_as_stand_ins(offline, region, write):
    plants = write(
        "plants.csv", "id,lat,lon,accepts", 's1,49.1,-117.7,"glass, lead"', "s2,47,-122,"
    )
    places = offline(region=region, primary={"stand_ins": 4}, secondary={"file": plants})
    assert list(places.secondaries["accepts"]) == ["glass;lead", ""]
    assert places.secondaries["capacity_kg"].isna().all()
    assert places.primaries["name"][2] == "Stand-in primary processor 3"
    assert places.primaries["stand_in"].all()
    assert np.isfinite(places.primary_secondary_km).sum() == 8


def test_problems_in_several_files_come_at_once(offline, write):
    with pytest.raises(InputError, match=r"(?s)Atlantis.*swapped.*mill must have lat and lon"):
        offline(
            region={
                "source": "sample",
                "supply_by_county": write("a.csv", "county,kg", "Atlantis,1"),
            },
            sites={"file": write("sites.csv", "name,lat,lon", "Depot,-122.3,47.6")},
            primary={"facilities": {"mill": {}}},
        )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["1,c,3"], "row 2: 'c' is not a known id"),
        (["1,a,3", "01,a,4"], "row 3: this is the same pair as in row 2"),
    ],
)
def test_bad_distance_tables(offline, region, sites, write, rows, message):
    table = write("km.csv", "origin,destination,km", *rows)
    with pytest.raises(InputError, match=message):
        offline(region=region, sites=sites, distances={"area_site": table})


def test_rules_that_tables_cannot_support_are_refused(offline, region, write, washington_law):
    with pytest.raises(InputError, match="Give the table of areas a city column"):
        offline(region=region, law=washington_law)
    sites = {"file": write("sites.csv", "id,lat,lon", "a,47,-122")}
    with pytest.raises(InputError, match=r"needs a county column in sites\.csv"):
        offline(region=region, sites=sites, law={"sites_per_county": 1})


def test_lists_merge_into_the_earliest_entry():
    def table(*rows):
        frame = pd.DataFrame(rows, columns=["site_id", "name", "lat"])
        frame = frame.astype({"site_id": str, "name": str})
        return Table(frame.assign(lon=-122.0, source="mine"), unlocated=["Lost"])

    own = table(("1", "Depot", 47.0), ("2", "Depot", 47.0001))
    county = table(("1", "The Depot", 47.0005), ("2", "Shop", 47.1), ("3", "SHOP", 47.1002))
    state = table(("1", "Shop Inc", 47.1), ("2", "Library", 47.2), ("3", "Cafe", 47.2001))
    merged = merge_lists(own, {"county": county, "empty": table(), "state": state}, within_m=100)
    assert merged.frame[["site_id", "source"]].values.tolist() == [
        ["1", "mine"],
        ["2", "mine; county"],
        ["county:2", "county; state"],
        ["state:2", "state"],
        ["state:3", "state"],
    ]
    assert "county: added 1 sites, and merged 2 into sites within 100 m." in merged.notes
    assert merged.unlocated[:2] == ["Lost", "Lost in county"]
