"""The result folder: its tables agree with each other, and it opens again."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import takeback
from takeback.results import output


def test_the_tables_add_up_to_the_summary(sample_result):
    summary, tables = sample_result.summary, sample_result.tables
    assert summary["status"] == "optimal"
    assert summary["bound"] <= summary["objective"] <= summary["bound"] * (1 + 1e-4)
    assert summary["total_cost_usd"] == pytest.approx(summary["objective"])
    totals = tables["stages"][["cost_usd", "co2_kg"]].sum().tolist()
    assert totals == pytest.approx([summary["total_cost_usd"], summary["total_co2_kg"]])
    masses_kg = [
        tables["areas"]["supply_kg"].sum(),
        tables["assignments"]["mass_kg"].sum(),
        tables["sites"]["collected_kg"].sum(),
        tables["mass_flow"]["mass_kg"].sum(),
        tables["flows_to_primary"]["mass_kg"].sum() / 0.98,
    ]
    assert masses_kg == pytest.approx([13.31e6 * 0.45359237] * 5, rel=1e-4)
    assert tables["sites"]["stand_in"].all()


def test_driving_and_freight_follow_from_the_tables_and_the_published_rates(sample_result):
    tables = sample_result.tables
    by_stage = tables["stages"].groupby("stage")[["cost_usd", "co2_kg"]].sum()
    areas, flows = tables["areas"], tables["flows_to_primary"]
    households = areas["population"] / 2.55 * 0.047
    miles = (households * 2 * 0.5 * areas["distance_km"]).sum() / 1.609344
    fares = (households * 2 * 0.5 * areas["fare_usd"]).sum()
    driving = by_stage.loc["residents' travel"].tolist()
    assert driving == pytest.approx([0.725 * miles + fares, 0.297 * miles], rel=1e-3)
    tonne_km = (flows["mass_kg"] * flows["distance_km"]).sum() / 1000
    freight = by_stage.loc["haul to primary"].tolist()
    assert freight == pytest.approx([0.11 * tonne_km, 0.127 * tonne_km])


def test_every_table_opens_in_every_format(sample_result):
    folder = sample_result.folder
    loaded = takeback.load(folder)
    assert loaded.summary == json.loads((folder / "summary.json").read_bytes())
    for name, table in sample_result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_dtype=False)
        assert len(pd.read_csv(folder / f"{name}.csv")) == len(table)
    assert gpd.read_file(folder / "sites.geojson").geometry.x.tolist() == pytest.approx(
        loaded.sites["lon"].tolist()
    )


def test_the_saved_study_gives_the_same_plan(study):
    first = takeback.run(study, save=False, objective="co2").save("out", report=False)
    again = takeback.run("out/study.toml", save=False)
    pd.testing.assert_frame_equal(first.stages, again.stages)


def test_a_failed_write_keeps_the_last_result_and_a_good_one_keeps_users_files(study, monkeypatch):
    result = takeback.run(study, save=False).save("out", report=False)
    Path("out/my notes.txt").write_text("mine")
    with monkeypatch.context() as patch:
        patch.setattr(output, "to_json", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            result.save("out", report=False)
    assert takeback.load("out").summary["open_sites"] == result.summary["open_sites"]
    result.save("out", report=False)
    assert Path("out/my notes.txt").read_text() == "mine"


def test_a_result_replaced_while_it_loads_is_not_mixed_with_the_old_one(study, monkeypatch):
    takeback.run(study, save=False, add=1).save("out", report=False)
    newer, read_table = [takeback.run(study, save=False, add=3)], output.read_table

    def replace_once(folder, name):
        table = read_table(folder, name)
        while newer:
            newer.pop().save("out", report=False)
        return table

    monkeypatch.setattr(output, "read_table", replace_once)
    loaded = takeback.load("out")
    assert loaded.summary["open_sites"] == loaded.sites["open"].sum() == 5


def test_a_damaged_or_newer_result_is_refused_clearly(sample_result):
    shutil.copytree(sample_result.folder, "out")
    Path("out/sites.parquet").write_bytes(b"PAR1")
    with pytest.raises(takeback.InputError, match=r"sites\.parquet is missing or damaged"):
        takeback.load("out")
    Path("out/summary.json").write_text('{"format_version": 99}')
    with pytest.raises(takeback.InputError, match="Upgrade takeback"):
        takeback.load("out")
