"""What each earlier version stored still opens, whole. Never remake the files in tests/formats."""

import json
import shutil
from pathlib import Path

import pytest

import takeback
from pipeline import built_tables

STORED = sorted((Path(__file__).parents[2] / "formats").iterdir())


@pytest.fixture(params=STORED, ids=lambda folder: folder.name)
def summary(request):
    """Copies a working folder here, and gives the summary of its plan."""
    shutil.copytree(request.param, ".", dirs_exist_ok=True)
    return json.loads(Path("results/stored/summary.json").read_bytes())


def test_results_open_and_can_be_reported(summary):
    result = takeback.load("results/stored")
    assert result.summary == summary
    assert result.stages["cost_usd"].sum() == pytest.approx(summary["total_cost_usd"])
    assert result.sites.geometry.notna().all()
    result.save("again")
    assert f"{summary['total_cost_usd']:,.0f}" in Path("again/report.html").read_text("utf-8")
    assert len(takeback.load("results/stored-compare").rows) == 3


def test_the_study_and_the_snapshot_give_the_stored_cost(summary):
    (snapshot,) = Path("data_raw/snapshots").glob("*.json")
    for options in ({"study": "stored.toml"}, {"snapshot": snapshot.stem}):
        found = takeback.run(save=False, **options).summary
        assert found["total_cost_usd"] == pytest.approx(summary["total_cost_usd"])


def test_built_tables_open(summary):
    built = built_tables.load(Path("data_processed") / summary["build"])
    assert built.areas["population"].sum() == summary["population"]


def test_an_interrupted_sweep_is_finished(summary):
    """Its saved rows are solved again, since an upgrade may have corrected them."""
    (saved,) = Path("data_processed/progress").glob("*.json")
    grid = {"sites.fixed_cost_usd": [2400, 5000]}
    rows = takeback.sweep("stored.toml", grid=grid, workers=1, save=False).summary["rows"]
    before = json.loads(saved.read_bytes())["row"]
    assert before.keys() <= rows[0].keys()
    assert rows[0]["total_cost_usd"] == pytest.approx(before["total_cost_usd"])


@pytest.mark.parametrize("has_snapshot", [True, False])
def test_a_refresh_compares_with_what_was_stored(summary, has_snapshot):
    if not has_snapshot:
        shutil.rmtree("data_raw")
    found = takeback.refresh("stored.toml").summary
    assert not found["first"]
    assert (found["cost_change_usd"], found["sites_added"], found["cities_crossed"]) == (0, [], [])
    assert not found["rules_newly_unmet"]
    assert "supply.grow_cities" not in [row["key"] for row in found["settings_changed"]]
