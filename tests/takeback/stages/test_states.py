"""Whole states, from the Census Bureau's own files."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import takeback

pytestmark = pytest.mark.slow


@pytest.fixture
def census(shared):
    return {"mirror": shared / "census", "save": False}


def test_washington_with_the_real_sites(shared, command):
    given = ["--mirror", shared / "census", "--sites", shared / "washington/candidate_sites.csv"]
    ran = command("run", "washington", *given, "--out", "out", "--json")
    expected = {
        "status": "optimal",
        "areas": 5_296,
        "population": 7_705_281,
        "candidate_sites": 595,
        "stand_in_sites": 1,
        "counties_covered": 39,
        "cities_covered": 91,
        "compliant": True,
    }
    assert {key: ran.json[key] for key in expected} == expected
    assert ran.json["gap"] <= 1e-4
    assert len(ran.json["unlocated_sites"]) == 21
    assert "Edgewood" in ran.err
    sites = pd.read_csv("out/sites.csv")
    assert sites.query("stand_in")[["city", "open"]].to_numpy().tolist() == [["Edgewood", True]]
    assert sites.query("open")["county"].nunique() == 39
    assert ran.json["residents_across_water"] == 0
    assert all("no position" in warning for warning in ran.json["warnings"])
    areas = pd.read_csv("out/areas.csv").merge(sites, on="site_id", suffixes=("", "_site"))
    vashon = areas.query("47.33 < lat < 47.51 and -122.53 < lon < -122.42 and county == 'King'")
    assert vashon["population"].sum() == 11_055
    assert vashon.eval("47.33 < lat_site < 47.51 and -122.53 < lon_site < -122.42").all()
    orcas = areas.query("county == 'San Juan' and lat > 48.59 and lon > -123.04")
    sails = orcas["by_ferry"] & (orcas["fare_usd"] > 10)
    assert len(orcas) and (sails ^ orcas["name"].str.contains("Orcas")).all()
    plants = pd.read_csv("out/processors.csv").groupby("tier")["received_kg"]
    assert plants.size().to_dict() == {"primary": 8, "secondary": 28}
    assert plants.max()["primary"] <= 0.45 * plants.sum()["primary"] * (1 + 1e-6)

    checked = command("check", "washington", *given, "--json", code=3).json
    assert "stand-in" not in " ".join(checked["notes"]).lower()
    (violation,) = checked["violations"]
    assert "Edgewood" in violation["place"]
    assert (violation["rule"], violation["required"], violation["found"]) == ("city", 1, 0)


def test_the_sample_is_near_the_reconstruction_of_the_paper(census, sample_result):
    summary = takeback.run("washington-paper", **census).summary
    size = summary["areas"], summary["candidate_sites"], summary["population"]
    assert size == (4_762, 318, 7_705_281)
    sample_usd = sample_result.summary["total_cost_usd"]
    assert sample_usd == pytest.approx(summary["total_cost_usd"], rel=0.05)


def test_oregon_meets_its_rule_by_an_independent_measure(census):
    result = takeback.run("oregon", gap=1e-3, **census)
    areas, sites = result.areas, result.sites.query("open")
    ends = np.broadcast_arrays(
        *areas[["lon", "lat"]].to_numpy().T[:, :, None], *sites[["lon", "lat"]].to_numpy().T
    )
    miles = Geod(ellps="WGS84").inv(*ends)[2].min(axis=1) / 1609.344
    assert np.average(miles <= 15 * 1.006, weights=areas["population"]) >= 0.95
    assert sites["county"].nunique() == 36
    # Portland had 635,749 in 2024: ten sites, and one for each further 50,000 above 200,000.
    assert (sites["city"] == "Portland").sum() >= 18


def test_a_state_runs_by_name_across_the_antimeridian(census):
    result = takeback.run("alaska", gap=1e-3, **census)
    assert result.summary["population"] == 733_391
    assert result.summary["counties_covered"] == 30
    assert result.summary["max_distance_km"] < 3_000


def test_growth_by_county_comes_from_the_projection(shared):
    path = shared / "washington/county_projections.csv"
    overrides = {"supply.projection": path, "supply.year": 2040}
    result = takeback.run("sample", overrides=overrides, gap=0.01, save=False)
    assert result.summary["population"] == pytest.approx(7_705_281 * 1.2099, rel=0.005)
