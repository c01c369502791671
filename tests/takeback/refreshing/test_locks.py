"""Runs that overlap in one working folder."""

from functools import partial

import pytest
from filelock import FileLock

from tests.takeback.refreshing import mishaps
from tests.takeback.refreshing.office import wait_for


@pytest.fixture
def paused(office, tmp_path):
    """Starts a command that stops at its solve, until the gate that comes with it is touched."""
    gate = tmp_path / "gate"

    def start(*words):
        command = office.start(*words, prepare=partial(mishaps.pause_before_solving, gate))
        wait_for("Solving", command)
        return command, gate

    yield start
    gate.touch()


def test_a_refresh_gives_up_on_a_lock_that_stays_held(office):
    with FileLock(office.folder / ".takeback.lock"):
        busy = office.takeback("refresh", "--set", "refresh.wait_seconds=0")
    assert (busy.code, busy.json["status"], busy.json["changed"]) == (4, "busy", False)
    assert not office.server.asked


def test_a_refresh_makes_its_own_study_wait_and_no_other(office, paused):
    office.add_a_depot()
    first, gate = paused("refresh", "--json")
    second, run = office.start("refresh", "--json"), office.start("run", "--json")
    wait_for("Waiting for another run", second)
    wait_for("Waiting for another run", run)
    assert office.takeback("run", study="example").code == 0
    gate.touch()
    found = first.wait().json
    assert (found["changed"], second.wait().json["changed"]) == (True, False)
    assert run.wait().json["total_cost_usd"] == found["total_cost_usd"]


def test_a_slow_run_cannot_overwrite_newer_results(office, paused):
    run, gate = paused("run", "--force")
    assert office.takeback("run", study="example").code == 0
    office.add_a_depot()
    refresh = office.start("refresh")
    wait_for("Waiting for another run", refresh)
    gate.touch()
    assert (run.wait().code, refresh.wait().code) == (0, 0)
    assert "New depot" in office.current()["result"][1]
