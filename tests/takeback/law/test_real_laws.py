"""Bundled laws and real states, against separate calculations on the Census Bureau's files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest

import takeback
from takeback.stages.job import Job

OFM = "washington/ofm_april1_population_2023.csv"


@pytest.fixture(scope="module")
def options(shared, tmp_path_factory):
    workdir = tmp_path_factory.mktemp("laws")
    return {"mirror": shared / "census", "workdir": workdir, "save": False}


@pytest.fixture(scope="module")
def case_of(options):
    def case(study, sites=None, **overrides):
        overrides["distances.method"] = "straight_line"  # The law does not turn on water.
        return Job.of(study, sites=sites, overrides=overrides, **options).case()

    return case


def required(case):
    """Also holds that the stand-ins can meet every rule."""
    rules = case.compliance(np.ones(len(case.places.sites), bool))
    assert rules["met"].all()
    return rules.groupby("rule")["required"].sum().to_dict()


def estimates(shared, state, level, column="POPESTIMATE2024"):
    folder = shared / "census/programs-surveys/popest/datasets/2020-2024/cities/totals"
    rows = pd.read_csv(folder / f"sub-est2024_{state}.csv", encoding="latin-1")
    rows = rows[(rows["SUMLEV"] == level) & ((level != 61) | (rows["FUNCSTAT"] == "A"))]
    return rows.set_index("COUNTY")[column]


@pytest.mark.parametrize(
    ("study", "state", "each", "towns"), [("vermont", 50, 3, 7), ("new-york", 36, 1, 153)]
)
def test_counties_cities_and_towns(case_of, shared, study, state, each, towns):
    assert required(case_of(study)) == {
        "county": each * len(estimates(shared, state, 50)),
        "city": (estimates(shared, state, 162) >= 10_000).sum(),
        "town": towns,
    }
    assert (estimates(shared, state, 61) >= 10_000).sum() == towns


def test_illinois_goes_by_density(case_of, shared):
    outlines = shared / "census/geo/tiger/GENZ2016/shp/cb_2016_us_county_500k.zip"
    land = pyogrio.read_dataframe(outlines, where="STATEFP = '17'", read_geometry=False)
    square_miles = land.set_index(land["COUNTYFP"].astype(int))["ALAND"] / 2_589_988.11
    tier = np.digitize(estimates(shared, 17, 50) / square_miles, [250, 500, 750, 1_000, 5_000])
    assert required(case_of("IL")) == {"county": np.array([1, 2, 3, 4, 5, 15])[tier].sum()}


@pytest.mark.parametrize(
    ("year", "column"), [("base", "ESTIMATESBASE2020"), ("latest", "POPESTIMATE2024")]
)
def test_californias_battery_law(options, shared, year, column):
    people = estimates(shared, 6, 50, column)
    tiers = [people <= 18_000, people <= 50_000, people <= 100_000]
    sites = np.select(tiers, [3, 4, 8], np.maximum(10, people // 15_000)).sum()
    Path("one.csv").write_text("name,lat,lon\nDepot,34.05,-118.25\n")
    overrides = {"region.population_year": year, "distances.method": "straight_line"}
    found = takeback.check("california-batteries", sites="one.csv", overrides=overrides, **options)
    assert found.rows["required"].sum() == sites
    assert year == "latest" or sites == 2_676


def test_nation_keeps_the_county_rule():
    law = takeback.load_study("nation", {"region.state": "Illinois"}).law
    assert (law.sites_per_county, law.counts, law.cities) == (1, {}, [])


@pytest.fixture(scope="module")
def without_two_cities(case_of, tmp_path_factory):
    sites = case_of("washington").places.sites
    assert "Burlington" in set(sites["city"])
    path = tmp_path_factory.mktemp("list") / "sites.csv"
    sites.loc[~sites["city"].isin(["Burlington", "DuPont"]), ["name", "lat", "lon"]].to_csv(path)
    return path


@pytest.mark.parametrize(
    ("overrides", "unmet", "figures", "near"),
    [
        ({}, "Burlington", "estimates for July 2024", "DuPont"),
        ({"region.population_year": "base"}, "DuPont", "base counts for April 2020", "DuPont"),
        ({"region.populations": OFM}, "DuPont", "'2023 Population Estimate' in ofm_", "Burlington"),
    ],
)
def test_the_verdict_says_whose_figures_it_used(
    options, shared, without_two_cities, overrides, unmet, figures, near
):
    overrides = {key: shared / OFM if value == OFM else value for key, value in overrides.items()}
    overrides["distances.method"] = "straight_line"
    found = takeback.check("washington", sites=without_two_cities, overrides=overrides, **options)
    assert [each["place"] for each in found.summary["violations"]] == [unmet]
    assert figures in found.summary["populations"]
    assert near in [each["place"] for each in found.summary["near_threshold"]]
    assert figures in found._repr_html_().replace("&#39;", "'")
    assert not found.summary["warnings"]
    if "region.populations" in overrides:  # 78,760 in King and 10,060 in Pierce
        assert found.tables["places"].set_index("place")["population"]["Auburn"] == 88_820


def test_a_year_that_the_file_lacks_is_refused(case_of):
    with pytest.raises(takeback.InputError, match=r"no estimate for 2019\. Choose from 2020, "):
        case_of("washington", **{"region.population_year": 2019})


def test_cities_grow_with_their_counties(case_of, shared):
    path = shared / "washington/county_projections.csv"
    case = case_of("washington", supply={"projection": path, "year": 2040, "grow_cities": True})
    people = case.places.zones.set_index(["layer", "name"])["population"]
    skagit = case.population[case.places.areas["county"] == "Skagit"].sum()
    assert people["county", "Skagit"] == round(skagit)
    share = 10_945 / estimates(shared, 53, 50)[57]
    assert people["city", "Burlington"] == round(share * skagit)
    assert required(case)["city"] > 91


def test_a_city_newer_than_its_outline(case_of):
    case = case_of("georgia", law="washington")
    assert required(case) == {"city": 101, "county": 159}
    assert "Mableton" in set(case.places.sites["city"])
    assert ["Mableton" in each for each in case.places.warnings if "limits" in each] == [True]


def test_a_sites_stated_city_counts_only_where_there_are_no_limits(case_of):
    rows = ["near,33.80,-84.57,Mableton", "far,32.08,-81.09,Mableton", "other,33.81,-84.56,Smyrna"]
    Path("sites.csv").write_text("\n".join(["name,lat,lon,city", *rows, "silent,33.81,-84.57,"]))
    overrides = {"law": "washington", "sites.missing_candidates": "ignore"}
    sites = case_of("georgia", "sites.csv", **overrides).places.sites
    assert list(sites["city"]) == ["Mableton", "Savannah", "", "Mableton"]


def test_hawaii_has_no_municipality(case_of):
    assert required(case_of("hawaii", law="washington")) == {"county": 5}


def test_connecticuts_towns_come_from_the_gazetteer(case_of):
    case = case_of("connecticut", law="new-york")
    assert required(case) == {"city": 21, "county": 8, "town": 77}
    assert any("no town limits" in each for each in case.places.warnings)
    assert any("planning regions" in each for each in case.places.notes)
