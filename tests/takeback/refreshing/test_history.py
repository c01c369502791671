"""Snapshots, and what is cleared away."""

import os

import geopandas as gpd
import pandas as pd

import takeback
from pipeline.build import KEPT_FOLDERS
from tests.takeback.refreshing.command import Command


def test_a_past_result_is_rebuilt_without_the_network_or_the_users_files(office):
    past, (snapshot,) = takeback.load(office.result), office.snapshots()
    office.add_a_depot()
    office.edit("two.toml", "fixed_cost_usd = 900", "fixed_cost_usd = 2000")
    assert office.refresh()["previous_snapshot"] == snapshot
    latest = office.current()
    (office.folder / "mine.csv").unlink()
    for table in office.folder.glob("data_processed/*/*.parquet"):
        table.unlink()
    office.server.asked.clear()

    assert office.takeback("run", "--snapshot", snapshot).code == 0
    rebuilt = takeback.load(office.folder / "results" / f"two-{snapshot}")
    assert rebuilt.summary["total_cost_usd"] == past.summary["total_cost_usd"]
    for name in ("sites", "assignments", "stages"):
        pd.testing.assert_frame_equal(rebuilt.tables[name], past.tables[name])
    assert not office.server.asked
    assert office.current() == latest


def test_the_usual_sites_option_means_the_copy_even_of_a_shapefile(office):
    path = office.folder / "halls.shp"

    def save(name):
        points = gpd.points_from_xy([-120.3], [47.3])
        gpd.GeoDataFrame({"name": [name]}, geometry=points, crs="EPSG:4326").to_file(path)

    save("Old hall")
    snapshot = office.refresh("--sites", path)["snapshot"]
    save("New hall")
    out = office.folder / "past"
    assert office.takeback("run", "--sites", path, "--snapshot", snapshot, "--out", out).code == 0
    assert "Old hall" in set(takeback.load(out).sites["name"])


def test_a_snapshot_that_does_not_fit_is_refused(office):
    (snapshot,) = office.snapshots()
    for words, study, message in [
        (["--snapshot", "typo"], None, snapshot),
        (["--snapshot", snapshot], "oregon", "is of two, not oregon"),
        (["--snapshot", snapshot, "--set", "region.state=OR"], None, "lacks 2020 block groups"),
    ]:
        refused = office.takeback("run", *words, study=study)
        assert refused.code == 2
        assert message in refused.log
    assert not office.server.asked


def test_only_the_newest_snapshots_of_this_study_are_kept(office):
    other = office.refresh(study="example")["snapshot"]
    kept = []
    for old, new in (("900", "901"), ("901", "902")):
        office.edit("two.toml", f"fixed_cost_usd = {old}", f"fixed_cost_usd = {new}")
        kept.append(office.refresh("--set", "refresh.keep_snapshots=2")["snapshot"])
    assert office.snapshots() == [other, *kept]
    listing = Command("snapshots", "--workdir", office.folder).wait().out
    assert all(snapshot in listing for snapshot in (other, *kept))


def test_built_tables_do_not_pile_up(office):
    processed = office.folder / "data_processed"
    old = [processed / f"{number:016x}" for number in range(KEPT_FOLDERS + 5)]
    left_by_a_kill, users = processed / f".{old[0].name}.partial-x", processed / "notes"
    for age, folder in enumerate([users, left_by_a_kill, *old]):
        folder.mkdir()
        os.utime(folder, (age, age))
    office.add_a_depot(build=True)
    office.refresh()
    assert [folder for folder in old if folder.exists()] == old[-(KEPT_FOLDERS - 2) :]
    assert users.exists() and not left_by_a_kill.exists()
