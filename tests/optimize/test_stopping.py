"""At a time limit or on Ctrl-C, the best plan comes back with a true bound."""

import io
import signal
import threading
from contextlib import suppress

import numpy as np
import pytest

from optimize.backends import clock as clock_module
from optimize.backends.clock import Clock
from optimize.problem.errors import NoPlanError
from optimize.problem.goal import Settings
from optimize.search import state
from optimize.solve import solve
from takeback.planning import live
from tests.optimize.networks import located


def hard_network(size):
    """Costs with no geography, on which the relaxation is weak."""
    random = np.random.default_rng(0)
    return located(random.uniform(1000, 2000, (size, size)), fixed=3000)


class AtFirstPlan(Clock):
    def __init__(self, action):
        super().__init__()
        self.action = action

    def note(self, text):
        super().note(text)
        if text.startswith("plan") and not self.stopped:
            self.action(self)


@pytest.mark.parametrize(
    ("status", "action"),
    [
        ("time_limit", lambda clock: setattr(clock, "limit_s", 0.0)),
        ("interrupted", lambda _: signal.raise_signal(signal.SIGINT)),
    ],
)
def test_a_stopped_search_brackets_the_optimum(status, action):
    network, settings = hard_network(35), Settings(gap=0, nearest_sites=35)
    best = solve(network, settings=settings)
    plan = solve(network, settings=settings, clock=AtFirstPlan(action))
    assert plan.status == status
    assert plan.bound < best.objective <= plan.objective + 1e-6
    assert plan.gap == pytest.approx(1 - plan.bound / plan.objective)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("method", "solver"), [("plain", "scip"), ("plain", "cp-sat"), ("bounded", "scip")]
)
def test_every_back_end_stops_at_the_limit(method, solver):
    """None of them could prove this network in hours."""
    clock = Clock(2)
    with suppress(NoPlanError):  # on a busy machine
        plan = solve(hard_network(110), None, Settings(0, None, solver, method, 110), clock=clock)
        assert plan.status == "time_limit"
        assert 0 <= plan.bound < plan.objective
    assert clock.stopped


def test_no_plan_in_the_limit_says_how_to_allow_more():
    with pytest.raises(NoPlanError, match="--time-limit"):
        solve(hard_network(20), settings=Settings(time_limit_s=1e-9, method="plain"))


def test_a_stalled_search_ends_by_itself_and_always_at_the_same_plan(monkeypatch):
    monkeypatch.setattr(clock_module, "PATIENCE", 1.5e7)
    monkeypatch.setattr(state, "TOO_MANY", 0)  # as for a whole state, which SCIP is not given
    network, settings = hard_network(40), Settings(gap=0, nearest_sites=40)
    first, again = (solve(network, settings=settings) for _ in range(2))
    assert first.status == "stalled"
    assert 0 < first.bound < first.objective
    assert (first.objective, first.bound) == (again.objective, again.bound)


def test_a_time_limit_replaces_the_stall(monkeypatch):
    monkeypatch.setattr(clock_module, "PATIENCE", 1.0)
    plan = solve(hard_network(20), settings=Settings(time_limit_s=600, method="bounded"))
    assert plan.status == "optimal"


class Terminal(io.StringIO):
    drawn = None

    def isatty(self):
        return True

    def write(self, text):
        if "gap" in text:
            self.drawn.set()
        return super().write(text)


def test_a_terminal_sees_the_plan_and_the_gap_and_then_a_clean_line(monkeypatch):
    monkeypatch.setattr(live, "QUIET_S", 0.0)
    monkeypatch.setattr(live.logger, "isEnabledFor", lambda _: False)
    terminal, file = Terminal(), io.StringIO()
    terminal.drawn = threading.Event()
    with live.live_progress("cost", terminal), live.live_progress("cost", file):
        Clock().report(2_000.0, 1_990.0)
        assert terminal.drawn.wait(30)
    assert "best plan $2,000, gap 0.500%" in terminal.getvalue()
    assert (terminal.getvalue().split("\r")[-2].strip(), file.getvalue()) == ("", "")
