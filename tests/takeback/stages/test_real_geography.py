"""Water, roads and ferries, from the command line to the result."""

import pandas as pd
import pytest

import takeback
from tests.pipeline.distances.worlds import FERRY, STREET, at, write_osm
from tests.pipeline.sources.servers import Published, serve

STUDY = """
extends = "state"
law = "none"
[region]
source = "files"
areas = "areas.csv"
[sites]
file = "sites.csv"
fixed_cost_usd = 1000
[primary]
capacity_share = 1
facilities = { plant = { lat = 10, lon = -120 } }
[secondary]
one_material_each = false
facilities = { smelter = { lat = 14, lon = -118 } }
[solve]
gap = 0
"""
MAINLAND, ISLAND = (STREET, (0, 0), (10, 0)), (STREET, (14, 0), (20, 0))


@pytest.fixture
def island(tmp_path):
    """Run a study of a town and an island, each with a candidate, on these ways."""
    places = pd.DataFrame(at((0, 0), (16, 0)), columns=["lat", "lon"])
    places.assign(area_id=["town", "isle"], population=[90_000, 2_550]).to_csv("areas.csv")
    places.assign(site_id=["town", "isle"]).to_csv("sites.csv", index=False)
    (tmp_path / "study.toml").write_text(STUDY)

    def run(*ways, **overrides):
        roads = write_osm(tmp_path / "roads.osm", [MAINLAND, ISLAND, *ways])
        return takeback.run("study.toml", roads=roads, overrides=overrides, save=False)

    return run


def boat(**tags):
    return FERRY | {"duration": "30", "name": "Isle ferry"} | tags, (10, 0), (14, 0)


def test_a_fare_is_paid_and_can_open_the_islands_site(island):
    result = island(boat(charge="1 USD"))
    isle = result.areas.set_index("area_id").loc["isle"]
    assert (isle["site_id"], isle["by_ferry"], isle["fare_usd"]) == ("town", True, 1)
    assert isle["minutes"] == pytest.approx(30 + 60 * 12 / 35, rel=1e-3)
    summary = result.summary
    assert summary["travel_cost_usd"] == pytest.approx(47 * (16 * 0.4505 + 1), rel=1e-3)
    assert (summary["residents_by_ferry"], summary["warnings"]) == (2_550, [])
    assert result.tables["crossings"][["name", "residents"]].to_numpy().tolist() == [
        ["Isle ferry", 2_550]
    ]
    assert any("OpenStreetMap" in credit for credit in summary["credits"])
    assert any("beyond its extent" in note and "smelter" in note for note in summary["notes"])

    assert island(boat(charge="20 USD")).summary["open_sites"] == 2
    assert "no fare" in island(boat()).summary["warnings"][0]
    straight = island(boat(), **{"distances.method": "straight_line"})
    assert straight.summary["max_distance_km"] == pytest.approx(16 * 1.417, rel=1e-3)


@pytest.mark.parametrize(("minutes", "sites"), [(50, 2), (51, 1)])
def test_a_rule_in_minutes_counts_the_ferry(island, minutes, sites):
    law = {"law.coverage": [{"share": 1, "within_minutes": minutes}]}
    assert island(boat(fee="no"), **law).summary["open_sites"] == sites


def test_an_island_with_no_link_uses_its_own_site_or_is_explained(island):
    assert island().areas["site_id"].tolist() == ["town", "isle"]
    pd.read_csv("sites.csv").head(1).to_csv("sites.csv", index=False)
    (warning,) = island().summary["warnings"]
    assert "island" in warning and "2,550" in warning and "isle" in warning


@pytest.mark.slow
def test_a_road_url_is_fetched_once_and_a_bad_file_loses_nothing(
    island, command, tmp_path, monkeypatch
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    roads = write_osm(tmp_path / "roads.osm", [MAINLAND, ISLAND, boat(fee="no")]).read_bytes()
    with serve() as server:
        server.routes["/a.osm"], server.routes["/b.osm"] = Published(roads), Published(roads[:300])
        given = ["run", "study.toml", "--out", "out", "--json", "--roads"]
        first = command(*given, server.url("/a.osm")).json
        assert "cut off" in command(*given, server.url("/b.osm"), code=4).err
    assert first["residents_by_ferry"] == 2_550
    assert command(*given, server.url("/a.osm")).json["build"] == first["build"]
    assert takeback.load("out").tables["crossings"]["kind"].tolist() == ["ferry"]


def test_the_sample_has_ferries_and_no_warning(sample_result):
    areas = sample_result.areas
    summary = sample_result.summary
    assert (summary["residents_across_water"], summary["warnings"]) == (0, [])
    assert summary["residents_by_ferry"] == round(areas.query("by_ferry")["population"].sum()) > 0


@pytest.mark.slow
def test_a_state_with_no_crossings_counts_and_names_those_across_water(shared):
    given = {"mirror": shared / "census", "save": False, "gap": 0.01}
    overrides = {"region.state": "Hawaii", "law": "none", "sites.stand_ins": 4}
    summary = takeback.run("washington", overrides=overrides, **given).summary
    (warning,) = summary["warnings"]
    assert warning.startswith(f"{summary['residents_across_water']:,} residents cross open water")
    assert "island with no candidate site" in warning and "Maui" in warning
