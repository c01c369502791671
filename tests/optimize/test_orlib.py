"""Published optima of OR-Library, through the benchmark's own command."""

import csv
import json
import subprocess
import sys

import pytest

from benchmarks import orlib

NAMES = [
    "cap41",
    "cap64",
    "cap84",
    "cap94",
    "cap114",
    "cap124",
    "cap133",
    "pmed1",
    "pmed4",
    "pmed8",
]


@pytest.mark.parametrize("name", NAMES)
def test_the_published_optimum_is_reached(shared, name):
    folder = shared / "benchmarks" / ("orlib_cap" if name.startswith("cap") else "orlib_pmed")
    with (folder / "optima.csv").open() as file:
        (row,) = (row for row in csv.DictReader(file) if row["instance"] == name)
    found = orlib.solve_file(folder / row["file"], method="bounded")
    assert found["status"] == "optimal"
    assert found["objective"] == pytest.approx(float(row["optimum"]), abs=0.01)
    assert found["bound"] <= float(row["optimum"]) + 0.01


def test_the_command_takes_a_capacity_and_asks_for_a_missing_one(tmp_path):
    path = tmp_path / "tiny.txt"
    path.write_text("2 2\ncapacity 10\ncapacity 20\n4\n1 5\n4\n2 9\n")
    command = [sys.executable, orlib.__file__, path, "--json"]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert (refused.returncode, "--capacity" in refused.stderr) == (2, True)
    solved = subprocess.run([*command, "--capacity", "4"], capture_output=True, check=True)
    assert json.loads(solved.stdout)["objective"] == pytest.approx(37)
