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
