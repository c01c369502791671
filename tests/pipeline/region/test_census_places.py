"""Real Census files, against figures that the Census Bureau and the statutes give."""

from collections import Counter

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

from pipeline.errors import InputError
from pipeline.keys.region import Region
from pipeline.region.census import read_territory
from pipeline.region.estimates import read_estimates
from pipeline.states import find_state
from tests.pipeline.geographies import counts_of

PAPER = {"state": "WA", "block_group_year": 2010, "scale_to_year": 2020, "min_population": 12}


def unmet(law, places):
    return [rule.place for rule in counts_of(law, places) if len(rule.sites) < rule.count]


@pytest.fixture(scope="module")
def real_sites(shared):
    return shared / "washington/candidate_sites.csv"


@pytest.fixture(scope="module")
def washington(from_census, washington_law, real_sites):
    return from_census(region={"state": "WA"}, sites={"file": real_sites}, law=washington_law)


@pytest.fixture(scope="module")
def paper(from_census, washington_law):
    return from_census(region=PAPER, sites={"stand_ins": 318}, law=washington_law)


def test_washington_matches_the_2020_census(washington, washington_law):
    assert len(washington.areas) == 5_296
    assert washington.areas["population"].sum() == 7_705_281
    assert washington.counties.set_index("county")["population"]["King"] == 2_269_675
    assert len(washington.cities) == 281
    assert Counter(rule.rule for rule in counts_of(washington_law, washington)) == {
        "city": 91,
        "county": 39,
    }
    county_of = washington.cities.set_index("city")["county_id"]
    assert list(county_of[["Seattle", "Auburn", "Bothell"]]) == ["53033", "", ""]
    assert "Spanaway" not in county_of  # A census-designated place of 35,000.


def test_the_real_list_lacks_only_edgewood(washington, from_census, washington_law, real_sites):
    sites = washington.sites
    assert (~sites["stand_in"]).sum() == 594
    assert len(washington.unlocated) == 21
    assert sites.loc[sites["stand_in"], ["city", "county"]].values.tolist() == [
        ["Edgewood", "Pierce"]
    ]
    told = "\n".join(washington.notes)
    assert "stand-in site for the city of Edgewood" in told
    assert "Ace Metal Company" in " ".join(washington.unlocated)
    assert str(real_sites.parent) not in told

    listed = {"file": real_sites, "missing_candidates": "ignore"}
    as_listed = from_census(region={"state": "WA"}, sites=listed, law=washington_law)
    assert unmet(washington_law, as_listed) == ["Edgewood"]


def test_the_papers_instance(paper, washington, washington_law):
    assert (len(paper.areas), len(paper.sites)) == (4_762, 318)
    assert paper.counties["population"].equals(washington.counties["population"])
    assert unmet(washington_law, paper) == []


def test_the_sample_is_as_far_from_its_sites_as_the_papers_instance(paper, offline, washington_law):
    def mean_km(places):
        km = places.reach.nearest(np.arange(4_762), 1)[1][:, 0]
        return np.average(km, weights=places.areas["population"])

    sample = offline(sites={"stand_ins": 318}, law=washington_law)
    assert mean_km(sample) == pytest.approx(mean_km(paper), rel=0.05)


def test_oregon_gets_several_stand_ins_in_its_large_cities(from_census):
    law = {
        "sites_per_county": 1,
        "cities": [
            {"from_population": 10_000, "one_more_per_population": 20_000},
            {"from_population": 200_000, "sites": 10, "one_more_per_population": 50_000},
        ],
        "coverage": [{"share": 0.95, "within_miles": 15}],
    }
    places = from_census(region={"state": "Oregon"}, law=law)
    assert places.areas["population"].sum() == 4_237_256
    assert unmet(law, places) == []
    assert (places.sites["city"] == "Portland").sum() >= 19
    covered = places.reach.within(15 * 1.609344, "straight_line").sum(axis=1) > 0
    assert np.average(covered, weights=places.areas["population"]) >= 0.95


def test_piers_borders_and_postal_cities(from_census, washington_law, write):
    sites = write(
        "sites.csv",
        "name,lat,lon,city",
        "Elliott Bay,47.6050,-122.3550,",
        "Portland,45.5152,-122.6784,Vancouver",
        "Hayden Island,45.6110,-122.6790,",
        "White Center,47.5100,-122.3550,Seattle",
        "Langley BC,49.1040,-122.6600,",
    )
    listed = {"file": sites, "missing_candidates": "ignore"}
    places = from_census(region={"state": "WA"}, sites=listed, law=washington_law)
    assert list(places.sites["county"]) == ["King", "", "", "King", ""]
    assert list(places.sites["city"]) == ["Seattle", "", "", "", ""]


def test_alaska_across_the_antimeridian_and_the_2019_split(from_census, write):
    towns = {
        "Attu": (52.90, 173.10, "Aleutians West"),
        "Adak": (51.88, -176.65, "Aleutians West"),
        "Valdez": (61.131, -146.348, "Chugach"),
        "Cordova": (60.543, -145.757, "Chugach"),
        "Whittier": (60.773, -148.684, "Chugach"),
        "Glennallen": (62.109, -145.546, "Copper River"),
        "McCarthy": (61.433, -142.922, "Copper River"),
    }
    rows = [f"{name},{lat},{lon}" for name, (lat, lon, _) in towns.items()]
    law = {"sites_per_county": 1}
    sites = {"file": write("sites.csv", "name,lat,lon", *rows)}
    places = from_census(region={"state": "AK"}, sites=sites, law=law)
    assert list(places.sites["county"][:7]) == [county for *_, county in towns.values()]
    people = places.counties.set_index("county")["population"]
    assert (len(people), people["Chugach"], people["Copper River"]) == (30, 7_102, 2_617)
    assert unmet(law, places) == []
    assert places.reach.straight_km(places.areas["lon"].argmin(), 0) < 900


@pytest.mark.parametrize(("state", "counties"), [("DC", 1), ("HI", 5), ("VA", 133)])
def test_other_states_come_from_the_national_file(from_census, state, counties):
    places = from_census(region={"state": state}, law={"sites_per_county": 1})
    assert places.counties["county"].nunique() == places.sites["county"].nunique() == counties


def test_supply_by_county_keeps_every_pound(from_census, shared):
    path = shared / "washington/pounds_by_county_2017.csv"
    places = from_census(region={"state": "WA", "supply_by_county": path})
    pounds = pd.read_csv(path).iloc[:, -1].sum()
    assert places.areas["supply_kg"].sum() == pytest.approx(pounds * 0.45359237)


def test_a_threshold_that_empties_a_county_cannot_be_scaled(from_census):
    with pytest.raises(InputError, match=r"Lower region\.min_population"):
        from_census(region=PAPER | {"min_population": 2_000})


def test_city_populations_in_the_published_layout(tmp_path):
    rows = [
        "SUMLEV,STATE,COUNTY,PLACE,NAME,ESTIMATESBASE2020",
        "162,35,000,25170,Española city,10526",
        "162,35,000,70500,Santa Fe city,87505",
        "157,35,039,25170,Española city (pt.),7000",
        "157,35,049,25170,Española city (pt.),3526",
        "157,35,049,70500,Santa Fe city,87505",
        "157,35,049,99990,Balance of Santa Fe County,60000",
    ]
    (tmp_path / "cities.csv").write_text("\n".join(rows), encoding="latin-1")
    cities, words = read_estimates(tmp_path / "cities.csv", find_state("NM"), "latest")
    assert words.endswith("base counts for April 2020")
    assert cities[["zone_id", "legal_name", "population", "county_id"]].values.tolist() == [
        ["3525170", "Española city", 10_526, ""],
        ["3570500", "Santa Fe city", 87_505, "35049"],
    ]


def test_connecticut_by_its_planning_regions(shared, tmp_path):
    """With made-up outlines of two regions, west and east of 72.5° W."""
    regions = {"STATEFP": "09", "COUNTYFP": ["110", "120"], "NAME": ["West", "East"]}
    halves = [box(-74, 40.9, -72.5, 42.1), box(-72.5, 40.9, -71.7, 42.1)]
    gpd.GeoDataFrame(regions, geometry=halves, crs=4269).to_file(tmp_path / "regions.shp")
    groups = shared / "census/geo/docs/reference/cenpop2020/blkgrp/CenPop2020_Mean_BG.txt"
    files = {"county_outlines": tmp_path / "regions.shp", "block_groups": groups}
    areas = read_territory(Region(state="CT", county_outline_year=2023), files).areas
    assert areas["population"].sum() == 3_605_944
    assert ((areas["county_id"] == "09110") == (areas["lon"] < -72.5)).all()
