"""New data that must not replace the old."""

from functools import partial

import pytest

from tests.pipeline.sources.servers import Published
from tests.takeback.refreshing import mishaps, world


def empty_the_portal(office):
    office.server.routes[world.PORTAL].rows.clear()


def shrink_the_census(office):
    areas = Published(world.block_groups(5), "Last-Modified", "Thu, 02 Jan 2025 00:00:00 GMT")
    office.server.routes[world.AREAS] = areas


def blank_the_coordinates(office):
    first, *rest = world.DEPOT_ROWS
    office.publish_depots(first, *(row.rsplit(",", 2)[0] + ",," for row in rest))


def cut_the_own_list(office):
    office.edit("mine.csv", "m2,My yard,47.5,-120.1\nm3,My shed,47.1,-121.3\n", "")


@pytest.mark.parametrize(
    ("collapse", "reason"),
    [
        (empty_the_portal, "site list portal has 0 rows, down from 1"),
        (shrink_the_census, "2020 block groups of state 53 has 5 rows, down from 12"),
        (blank_the_coordinates, "site list depots has 1 usable rows, down from 5"),
        (cut_the_own_list, "mine.csv has 1 usable rows, down from 3"),
    ],
)
def test_a_collapsed_source_waits_for_accept(office, collapse, reason):
    before = office.current()
    collapse(office)
    held = office.takeback("refresh")
    assert (held.code, held.json["status"], held.json["changed"]) == (4, "held_back", False)
    assert held.json["reasons"] == [reason]
    assert "--accept" in held.log
    assert office.current() == before

    assert office.refresh("--accept")["changed"]
    assert office.current() != before
    assert not office.refresh()["changed"]


def test_a_download_that_fails_only_when_built_is_a_failed_source(office):
    before = office.current()
    office.publish_depots(*world.DEPOT_ROWS, "d6,Swapped depot,-120.75,47.50")
    failed = office.takeback("refresh")
    assert (failed.code, failed.json["status"]) == (4, "source_failed")
    assert "site list depots" in failed.log
    assert office.current() == before


def test_a_fault_in_the_own_list_is_bad_input_although_a_download_changed_too(office):
    before = office.current()
    office.add_a_depot()
    office.edit("mine.csv", "47.1,-121.3", "-121.3,47.1")
    failed = office.takeback("refresh")
    assert failed.code == 2
    assert "mine.csv" in failed.log
    assert office.current() == before


def test_data_with_no_lawful_plan_is_not_applied_but_is_told(office):
    before = office.current()
    office.edit("two.toml", "[sites]\n", '[sites]\nmissing_candidates = "ignore"\n')
    office.publish_depots(*world.DEPOT_ROWS[1:])
    failed = office.takeback("refresh")
    assert (failed.code, failed.json["changed"]) == (3, False)
    assert "Not applied: 1 site removed: Alder depot" in failed.log
    assert office.current() == before


def test_an_interrupted_solve_replaces_nothing(office):
    before = office.current()
    office.add_a_depot()
    ctrl_c = partial(mishaps.stop_the_solve, "interrupted")
    assert office.takeback("refresh", prepare=ctrl_c).code == 130
    assert office.current() == before

    # A time limit is the user's own choice, and would only strike again.
    assert office.refresh(prepare=partial(mishaps.stop_the_solve, "time_limit"))["solved"]
    assert not office.refresh()["solved"]


def test_a_file_saved_during_the_build_leaves_no_tables(office):
    office.edit("mine.csv", "My shed", "My barn")
    saving = partial(mishaps.save_during_the_build, office.folder / "mine.csv")
    failed = office.takeback("refresh", prepare=saving)
    assert (failed.code, "changed while it was being read" in failed.log) == (2, True)
    assert len(list(office.folder.glob("data_processed/*/sites.parquet"))) == 1
