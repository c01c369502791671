"""Many solves: in local processes, resumed, interrupted, and on a Dask cluster."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import pandas as pd
import psutil
import pytest
from distributed import Client

import takeback
from takeback.analyses import sweep
from takeback.analyses.batch import cluster
from takeback.stages.job import Job

PATIENCE_SECONDS = 180
# The last capacity leaves no plan, which must be a row like any other.
GRID = {"sites.fixed_cost_usd": [100, 5_000], "primary.capacity_kg": [1e6, 1]}
CHEAP_AND_DIRTY = {"processing_usd_per_kg": 0.01, "processing_co2_kg_per_kg": 30}
QUESTIONS = {
    "sweep": {"grid": GRID},
    "pareto": {"points": 6, "overrides": {"processes.process_2": CHEAP_AND_DIRTY}},
    "robust": {
        "gamma": [0, 1, 2.5, "full"],
        "overrides": {"uncertainty": {"trips": 0.3, "freight": 0.2, "draws": 200}},
    },
}

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")


def ask(question, workdir, **how):
    answer = getattr(takeback, question)
    return answer("example", workdir=workdir, save=False, **QUESTIONS[question] | how)


def assert_same_tables(found, expected):
    for name in ("rows", "stages", "open_facilities"):
        pd.testing.assert_frame_equal(found.tables[name], expected.tables[name], check_exact=True)


def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def saved_rows(workdir):
    return sorted(workdir.glob("data_processed/progress/*.json"))


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    workdir = tmp_path_factory.mktemp("serial")
    answers = {question: ask(question, workdir, workers=1) for question in QUESTIONS}
    assert list(answers["sweep"].rows["status"]) == ["optimal", "infeasible"] * 2
    assert len(answers["pareto"].rows) > 2  # Only the points between the ends are sent out.
    assert not saved_rows(workdir)
    return answers


def test_local_processes_give_the_serial_table(serial, tmp_path):
    assert_same_tables(ask("sweep", tmp_path, workers=2), serial["sweep"])


class TestResuming:
    @pytest.fixture
    def solves(self, tmp_path, monkeypatch):
        """Interrupts a sweep after two solves, then lists the solves that come after."""
        solve, seen = sweep._solve, []

        def counted(places, argument):
            seen.append(argument[0])
            if len(seen) == 3 and not finished:
                raise KeyboardInterrupt
            return solve(places, argument)

        monkeypatch.setattr(sweep, "_solve", counted)
        finished = False
        with pytest.raises(KeyboardInterrupt):
            ask("sweep", tmp_path, workers=1)
        finished = True
        seen.clear()
        return seen

    def test_only_the_rest_is_solved(self, serial, solves, tmp_path):
        assert_same_tables(ask("sweep", tmp_path, workers=1), serial["sweep"])
        assert [study.sites.fixed_cost_usd for study in solves] == [5_000, 5_000]
        assert not saved_rows(tmp_path)

    def test_a_damaged_row_is_solved_again(self, serial, solves, tmp_path):
        saved_rows(tmp_path)[0].write_text('{"row": {"sta')
        assert_same_tables(ask("sweep", tmp_path, workers=1), serial["sweep"])
        assert len(solves) == 3

    def test_a_changed_study_reuses_nothing(self, solves, tmp_path):
        os.utime(saved_rows(tmp_path)[0], (0, 0))
        ask("sweep", tmp_path, workers=1, overrides={"travel.cost_usd_per_km": 1})
        assert len(solves) == 4
        assert len(saved_rows(tmp_path)) == 1  # The other was abandoned long ago.


def test_an_edited_file_changes_every_key(tmp_path):
    sites, keys = tmp_path / "sites.csv", []
    bundled = takeback.load_study("example").sites.file.file.read_text(encoding="utf-8")
    for status in ("candidate", "existing"):
        header, *rows = bundled.splitlines()
        sites.write_text("\n".join([f"{header},status", *(f"{row},{status}" for row in rows)]))
        job = Job.of("example", workdir=tmp_path, sites=sites)
        keys.append(job.fingerprint(job.build({})))
    assert keys[0] != keys[1]


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("stop", ["Ctrl-C", "a killed worker", "kill -9"])
def test_a_stopped_command_keeps_its_rows_and_leaves_no_process(stop, tmp_path):
    costs = ",".join(map(str, range(100, 160)))
    words = ["sweep", "example", "--grid", f"sites.fixed_cost_usd={costs}", "--workers", "2"]
    with started("takeback", *words, cwd=tmp_path) as command:
        until(lambda: saved_rows(tmp_path) or command.poll() is not None)
        children = psutil.Process(command.pid).children()
        workers = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
        assert len(workers) == 2
        if stop == "Ctrl-C":
            os.killpg(command.pid, signal.SIGINT)
        else:
            (command if stop == "kill -9" else workers[0]).kill()
        code = command.wait(PATIENCE_SECONDS)
        until(lambda: not any(map(is_alive, workers)))
    log = (tmp_path / "takeback.log").read_text(encoding="utf-8")
    expected = {"Ctrl-C": (130, "to resume"), "a killed worker": (2, "fewer --workers")}
    expected_code, words = expected.get(stop, (-9, ""))
    assert (code, words in log, "Traceback" in log) == (expected_code, True, False), log
    assert 0 < len(saved_rows(tmp_path)) < 60


@pytest.mark.slow
@posix_only
def test_workers_leave_ctrl_c_to_the_command(tmp_path):
    costs = ",".join(map(str, range(100, 130)))
    words = ["sweep", "example", "--grid", f"sites.fixed_cost_usd={costs}", "--workers", "2"]
    with started("takeback", *words, cwd=tmp_path) as command:
        until(lambda: saved_rows(tmp_path) or command.poll() is not None)
        children = psutil.Process(command.pid).children()
        assert children
        for child in children:
            child.send_signal(signal.SIGINT)
        code = command.wait(PATIENCE_SECONDS)
    assert code == 0, (tmp_path / "takeback.log").read_text(encoding="utf-8")


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def started(module, *words, cwd):
    """`python -m module`, with its output in a file beside it."""
    command = [sys.executable, "-m", module, *map(str, words)]
    with (cwd / f"{module}.log").open("w") as log:
        process = subprocess.Popen(command, cwd=cwd, stdout=log, stderr=log, start_new_session=True)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


# Runs in each worker. While the file `hold` exists there, the worker stops at its next solve.
HOLDING = """
import pathlib, time
from takeback.analyses import pareto, robust, sweep
from takeback.analyses.batch import Task

def held(task, shared, perform=Task.perform):
    while pathlib.Path("hold").exists():
        pathlib.Path("holding").touch()
        time.sleep(0.02)
    return perform(task, shared)

Task.perform = held
"""


class Cluster:
    """A real scheduler and workers on loopback, each in a folder of its own."""

    def __init__(self, stack, folders):
        self._stack, self._folders = stack, folders
        folder = folders.mktemp("scheduler")
        flags = ["--port", 0, "--dashboard-address", "127.0.0.1:0", "--scheduler-file", "at.json"]
        self.scheduler = self._start("dask_scheduler", *flags, cwd=folder)
        log = folder / "distributed.cli.dask_scheduler.log"
        self.address = until(lambda: re.search(r"tcp://127\.0\.0\.1:\d+", log.read_text()))[0]
        self.client = stack.enter_context(Client(self.address, set_as_default=False))

    def add_worker(self, preload=HOLDING):
        folder = self._folders.mktemp("worker")
        (folder / "preload.py").write_text(preload)
        flags = ["--nthreads", 1, "--no-nanny", "--dashboard-address", "127.0.0.1:0"]
        flags += ["--local-directory", ".", "--preload", "preload.py", "--name", folder.name]
        return self._start("dask_worker", self.address, *flags, cwd=folder), folder

    def wait_for(self, *folders):
        def names():
            return {each["name"] for each in self.client.scheduler_info()["workers"].values()}

        until(lambda: names() == {folder.name for folder in folders})

    def _start(self, module, *words, cwd):
        flags = ["--host", "127.0.0.1", "--no-dashboard"]
        return self._stack.enter_context(
            started(f"distributed.cli.{module}", *words, *flags, cwd=cwd)
        )


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The cluster, with one worker that lasts."""
    with ExitStack() as stack:
        cluster = Cluster(stack, tmp_path_factory)
        _, cluster.lasting = cluster.add_worker()
        yield cluster


@pytest.mark.slow
@pytest.mark.parametrize("question", QUESTIONS)
def test_a_cluster_that_loses_a_worker_gives_the_serial_table(
    serial, dask, question, tmp_path, monkeypatch
):
    doomed, its_folder = dask.add_worker()
    dask.wait_for(dask.lasting, its_folder)
    submitted, submit = [], Client.submit

    def watched(client, *arguments, key):
        submitted.append((key.partition("-")[0], b"Reach" in arguments[1]))
        return submit(client, *arguments, key=key)

    monkeypatch.setattr(Client, "submit", watched)
    holds = [folder / "hold" for folder in (dask.lasting, its_folder)]
    for hold in holds:
        hold.touch()
    with ThreadPoolExecutor(1) as thread:
        try:
            asked = thread.submit(ask, question, tmp_path, scheduler=dask.address)
            until(lambda: (its_folder / "holding").exists() or asked.done())
            holds[0].unlink()
            # Rows are saved as they arrive, while this worker still sits on its solve.
            until(lambda: saved_rows(tmp_path) or asked.done())
            assert not asked.done(), asked.result()
        finally:
            doomed.kill()
            holds[0].unlink(missing_ok=True)
        assert_same_tables(asked.result(PATIENCE_SECONDS), serial[question])

    first, *solves = submitted  # The places and their distances travel once.
    assert first == ("network", True)
    assert set(solves) == {("solve", False)}
    assert not list(dask.lasting.glob("data_*"))


def test_a_worker_with_other_code_is_refused(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "code_hash", lambda: "an earlier version")
    with pytest.raises(takeback.SourceError, match="another version of takeback"):
        ask("sweep", tmp_path, scheduler=dask.address)


def test_a_worker_without_takeback_and_then_a_lost_scheduler_are_told(
    tmp_path_factory, tmp_path, caplog
):
    with ExitStack() as stack:
        own = Cluster(stack, tmp_path_factory)
        worker, _ = own.add_worker("import sys; sys.modules['takeback'] = None")
        with pytest.raises(takeback.SourceError, match=r"cannot run the solves.*Install"):
            ask("sweep", tmp_path, scheduler=own.address)
        worker.kill()
        own.wait_for()
        caplog.clear()

        with ThreadPoolExecutor(1) as thread:
            try:
                asked = thread.submit(ask, "sweep", tmp_path, scheduler=own.address)
                until(lambda: "no workers yet" in caplog.text or asked.done())
                own.client.close()
            finally:
                own.scheduler.kill()
            with pytest.raises(takeback.SourceError, match="Lost the Dask scheduler"):
                asked.result(PATIENCE_SECONDS)


def test_an_unreachable_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_SECONDS", 0.2)
    with socket.socket() as closed:  # bound, so that nobody else listens there
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(takeback.SourceError, match=f"No Dask scheduler answers at {address}"):
            ask("sweep", tmp_path, scheduler=address)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"workers": 0}, "1 or more"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "either --workers or --scheduler"),
        ({"scheduler": "http://127.0.0.1:1"}, "tcp://HOST:PORT"),
        ({"scheduler": "tcp://127.0.0.1:port"}, "tcp://HOST:PORT"),
    ],
)
def test_bad_options_say_what_to_give(how, words, tmp_path):
    with pytest.raises(takeback.InputError, match=words):
        ask("sweep", tmp_path, **how)
