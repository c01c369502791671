"""The stages, the exit codes, and what goes to each stream."""

import json
import os
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from ortools.linear_solver.python import model_builder

import takeback

SUMMARY_KEYS = {
    *("status", "objective", "bound", "gap", "total_cost_usd", "total_co2_kg", "fixed_cost_usd"),
    *("revenue_usd", "offset_co2_kg", "areas", "population", "candidate_sites", "open_sites"),
    "seconds",
}


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def python(*words):
    root = str(Path(takeback.__file__).parents[1])
    environment = os.environ | {"PYTHONPATH": root}
    return subprocess.run(
        [sys.executable, *words], capture_output=True, text=True, check=True, env=environment
    )


def test_json_is_the_summary_and_nothing_else():
    ran = python("-m", "takeback", "run", "example", "--json", "--verbose")
    document = json.loads(ran.stdout)
    assert document.keys() >= SUMMARY_KEYS
    assert document == json.loads(Path("results/example/summary.json").read_bytes())
    assert "Solving example" in ran.stderr


def test_importing_and_help_load_nothing_heavy_and_write_nothing():
    code = "import sys, takeback, takeback.cli.commands; print(*sys.modules)"
    loaded = set(python("-c", code).stdout.split())
    assert not loaded & {"numpy", "pandas", "ortools", "requests", "matplotlib"}
    assert list(Path().iterdir()) == []


def test_version(command):
    assert command("--version").out == f"takeback {takeback.__version__}\n"


def test_the_terminal_shows_stages_sites_distance_and_gap(command, study):
    shown = command("solve", study).out.lower()
    for words in (
        "residents' travel",
        "primary processing",
        "sites",
        "miles",
        "optimal",
        "assumed",
    ):
        assert words in shown


def test_each_stage_runs_alone_and_only_what_changed_is_redone(command, study):
    command("fetch", study)
    assert command("build", study, "--json").json["areas"] == 5
    first = command("solve", study, "--json").json
    assert not Path("results/mine/report.html").exists()
    command("report", study)
    before = contents("results") | contents("data_processed")
    assert "up to date" in command("run", study).err
    assert contents("results") | contents("data_processed") == before

    study.write_text(study.read_text() + "[landfill]\ncost_usd_per_kg = 1.0\n")
    assert command("solve", study, "--json").json["total_cost_usd"] > first["total_cost_usd"]
    assert contents("data_processed").items() <= before.items()
    areas = study.with_name("areas.csv")
    areas.write_text(areas.read_text().replace("50000", "50001"))
    assert command("solve", study, "--json").json["population"] == first["population"] + 1


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["--sites", "gone.csv"], 2, "gone.csv"),
        (["--set", "sites.fixed_cost=1"], 2, "Did you mean 'fixed_cost_usd'?"),
        (["--set", "gap"], 2, "write key=value"),
        (["--gap", "-1"], 2, "--gap: should be"),
        (["--add", "some"], 2, "--add: should be a count or 'fewest'"),
        (["--set", "sites.force_open=['w9']"], 2, "there is no 'w9'"),
        (["--set", "primary.capacity_share=0.3"], 3, "primary processors can take"),
        (["--set", "law.max_sites=2"], 3, "at most 2 sites"),
        (["--time-limit", "1e-9"], 5, "--time-limit"),
    ],
)
def test_a_failure_has_its_code_and_leaves_the_last_result(command, study, words, code, message):
    command("solve", study, "--out", "out")
    before = contents("out")
    ran = command("run", study, "--out", "out", "--json", *words, code=code)
    assert message in ran.err
    assert message in ran.json["error"]
    assert contents("out") == before


def test_an_unreachable_mirror_and_a_web_page_are_failed_sources(command):
    class SignIn(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"<!DOCTYPE html><html><body>Please sign in</body></html>")

        def log_message(self, *_):
            pass

    def run(port):
        quick = ["--set", "download.retries=0"]
        return command("run", "washington", "--mirror", f"http://127.0.0.1:{port}", *quick, code=4)

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "127.0.0.1" in run(closed.getsockname()[1]).err
    with HTTPServer(("127.0.0.1", 0), SignIn) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            assert "HTML" in run(server.server_port).err
        finally:
            server.shutdown()
    assert not any(b"sign in" in data for data in contents(".").values())
    assert not Path("results").exists()


def test_a_folder_of_other_files_is_never_replaced(command, study):
    assert "not a takeback result" in command("run", study, "--out", study.parent, code=2).err
    assert study.exists()


def test_the_exported_model_has_the_same_optimum(command, study):
    command("export", study, "--add", 2, "--out", "model.mps")
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file("model.mps")
    solver.solve(model)
    ours = takeback.run(study, add=2, save=False).summary["objective"]
    assert solver.objective_value == pytest.approx(ours, rel=1e-9)


def test_init_never_overwrites(command):
    command("init", "new")
    Path("new/sites.csv").write_text("mine")
    assert "there already" in command("init", "new", code=2).err
    assert Path("new/sites.csv").read_text() == "mine"


def test_the_answer_comes_first_and_long_lists_go_to_a_file(command, study):
    sites = study.with_name("sites.csv")
    lost = "".join(f"x{n},Lost depot {n},,,West,candidate\n" for n in range(30))
    sites.write_text(sites.read_text().replace("existing", "candidate") + lost)
    lines = command("solve", study).out.splitlines()
    assert lines[1].startswith("Taking back")
    assert "Lost depot 29" not in " ".join(lines)
    assert "Lost depot 29" in Path("results/mine/all_notes.txt").read_text("utf-8")


def test_only_counties_with_residents_are_farthest(command, study):
    areas = study.with_name("areas.csv")
    areas.write_text(areas.read_text() + "a6,46.0,-121.0,0,Empty\n")
    assert "Empty " not in command("evaluate", study).out.partition("Farthest")[2].split("lose")[0]
    page = Path("results/mine-evaluate/report.html").read_text("utf-8")
    assert "<td>Empty" not in page.partition("farthest first")[2].partition("</table>")[0]


def test_options_that_cancel_each_other_are_not_dropped_in_silence(command, study):
    ran = command("solve", study, "--gap", "0.1", "--set", "solve.gap=0.2")
    assert "--gap and --set solve.gap disagree, and --gap is used" in ran.err
    command("solve", study, "--gap", "0.1", "--set", "solve.gap=0.2", "--strict", code=2)
    assert "disagree" not in command("solve", study, "--gap", "0.1", "--set", "solve.gap=0.1").err
    assert "--add is not used" in command("report", "results/mine", "--add", 1).err
    grid = ["--grid", "sites.fixed_cost_usd=1,2", "--set", "sites.fixed_cost_usd=3", "--workers", 1]
    assert command("sweep", study, *grid).err.count("in place of the value that you gave") == 1
