"""After each fault the last good data and results still open, and the next run recovers."""

import sys
from functools import partial

import pytest

from tests.pipeline.sources.servers import (
    Answer,
    SocrataDataSet,
    as_json,
    cut_short,
    stall,
    status,
    web_page,
)
from tests.takeback.refreshing import mishaps, world

TOKEN = world.TOKENS["PORTAL_TOKEN"]
ROW = {"name": "Kiosk", "latitude": "47.6", "longitude": "-121.6"}

SERVER_FAULTS = {
    "403": (world.PORTAL, as_json({"message": f"Bad token {TOKEN}"}, 403), "403 Forbidden"),
    "429": (world.PORTAL, status(429, Retry_After="3600"), "a wait of 3,600 s"),
    "500": (world.CITY_LIMITS, status(500), "500 Internal Server Error"),
    "stall": (world.AREAS, stall(), "was silent"),
    "cut short": (world.CITY_PEOPLE, cut_short(world.city_people()), "cut short"),
    "web page": (world.AREAS, web_page(), "Request Rejected"),
    "broken zip": (world.COUNTIES, Answer(b"PK\x03\x04 and no more"), "broken zip"),
    "repeats": (world.PORTAL, SocrataDataSet([ROW], honours_offset=False), "same page"),
}


def assert_recovers(office):
    assert [site["name"] for site in office.refresh()["sites_added"]] == ["New depot"]
    assert "New depot" in office.current()["result"][1]


@pytest.mark.parametrize("fault", SERVER_FAULTS)
def test_a_failed_source_replaces_nothing(office, fault):
    path, answer, words = SERVER_FAULTS[fault]
    before, sound = office.current(), office.server.routes[path]
    office.add_a_depot()
    office.server.routes[path] = answer
    impatient = ["--set", "download.read_timeout_seconds=0.2"] if fault == "stall" else []
    failed = office.takeback("refresh", *impatient)
    assert (failed.code, failed.json["changed"]) == (4, False)
    assert words in failed.json["error"]
    assert TOKEN not in failed.out + failed.log
    assert office.current() == before

    office.server.routes[path] = sound
    assert_recovers(office)


def test_passing_faults_are_ridden_out(office):
    office.add_a_depot()
    office.server.faults = {
        world.PORTAL: [status(429, Retry_After="1")],
        world.CITY_LIMITS: [status(500)],
        world.CITY_PEOPLE: [cut_short(world.city_people())],
    }
    ended = office.takeback("refresh")
    assert ended.json["changed"]
    assert "429 Too Many Requests; trying again in 1.0 s" in ended.log


@pytest.mark.parametrize(
    "pattern",
    [
        "data_raw/files/*/*",
        "data_raw/manifest.json",
        "data_raw/manifest*.json",
        "data_raw/snapshots/*",
        "data_processed/*/sites.parquet",
        "results/two/sites.parquet",
        "results/two/summary.json",
    ],
)
def test_damaged_files_are_mended_and_are_no_news(office, pattern):
    before, damaged = office.current(), list(office.folder.glob(pattern))
    assert damaged
    for path in damaged:
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    found = office.refresh()
    assert not found["changed"]
    assert office.current() == before
    assert office.snapshots() == [found["snapshot"]]


def test_a_damaged_download_is_no_way_round_a_hold(office):
    for path in office.folder.glob("data_raw/files/*/*.csv"):
        path.write_text("?")
    office.publish_depots(world.DEPOT_ROWS[0])
    for verb in ("run", "refresh"):
        refused = office.takeback(verb)
        assert refused.code == 4
        assert "down from 5" in refused.log and "--accept" in refused.log


WRITE_FAULTS = {
    "download": partial(mishaps.fill_disk, "open", ".part"),
    "tables": partial(mishaps.fill_disk, "open", "about.json"),
    "result": partial(mishaps.fill_disk, "open", "summary.json"),
    "manifest": partial(mishaps.fill_disk, "os.rename", "data_raw/manifest.json"),
    "snapshot": partial(mishaps.fill_disk, "os.rename", "data_raw/snapshots/"),
    "halfway": partial(mishaps.limit_file_size, 5_000),
}


@pytest.mark.parametrize("fault", WRITE_FAULTS)
def test_a_failed_write_loses_nothing(office, fault):
    if fault == "halfway" and sys.platform == "win32":
        pytest.skip("Windows cannot limit a process's file size")
    before = office.current()
    office.add_a_depot(build=fault == "tables")
    failed = office.takeback("refresh", prepare=WRITE_FAULTS[fault])
    assert failed.code in (2, 4)
    assert "Cannot write" in failed.json["error"]
    replaced = {"manifest": ["result"], "snapshot": ["result", "data"]}.get(fault, [])
    assert [part for part, now in office.current().items() if now != before[part]] == replaced
    assert_recovers(office)
