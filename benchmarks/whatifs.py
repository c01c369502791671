"""One change to Washington at a time, in units of an earlier version's base solve."""

import io
import os
import statistics
import subprocess
import sys
import tarfile

from benchmarks.bench import alone
from benchmarks.groups import HERE, larger_region, percent

YARDSTICK = "a03f593"  # the commit whose base solve is the unit
LIMIT_S = 120
# Run in the earlier version, so it uses that version's names.
_EARLIER = """
import sys, time
from pathlib import Path
from benchmarks.bench import Bench, solve_case
bench = Bench(Path(sys.argv[1]), Path("work"), 0)
case = bench.case("washington", {"sites.file": bench.real_sites})
started = time.process_time()
solve_case(case)
print(time.process_time() - started)
"""


def _changes():
    """Name, overrides, the gap and the most units."""
    lawless, freight = {"law": "none"}, {"freight.to_primary_usd_per_tonne_km": 1.1}

    def coverage(share, miles):
        return {"law.coverage": [{"share": share, "within_miles": miles}]}

    yield "base", {}, 1e-4, 0.5
    yield "99% within 15 miles", coverage(0.99, 15), 1e-4, 3
    yield "no law, 90% within 5 miles", lawless | coverage(0.9, 5), 1e-4, 3
    for most in (10, 25):
        yield f"no law, at most {most} sites", lawless | {"law.max_sites": most}, 1e-4, 2
    yield "sites hold 50 t", {"sites.capacity_kg": 50_000}, 1e-3, 3
    yield "sites need 20 t", {"sites.minimum_kg": 20_000}, 1e-3, 5
    yield "freight × 10", freight, 1e-4, 2
    plants = {"primary.facilities": "none", "primary.stand_ins": 30}
    yield "freight × 10, 30 plants", freight | plants, 5e-3, 8
    nearest = {"solve.model": "nearest", "sites.capacity_kg": 100_000}
    yield "`nearest`, sites hold 100 t", nearest, 5e-3, 8


def whatifs(bench):
    """Times are the processor's, since a solve uses one core and other work would skew them."""
    unit_s = earlier_base_solve(bench)

    def row(name, study, overrides, gap, units, unit_s=unit_s):
        given = overrides | {"solve.gap": gap, "solve.time_limit_s": LIMIT_S}
        found = alone(bench.ours, study, given)
        return found["cpu_s"], {
            "What-if": name,
            "Target": f"{percent(gap)} in {units} ×" if units else "",
            "Gap": percent(found["gap"]),
            "Time": f"{found['cpu_s']:.1f} s",
            "Units": f"{found['cpu_s'] / unit_s:.2f} ×",
            "Met": "yes" if found["gap"] <= gap and found["cpu_s"] <= units * unit_s else "no",
        }

    blank = dict.fromkeys(["What-if", "Target", "Gap", "Time", "Units", "Met"], "")
    yield blank | {"What-if": f"base at {YARDSTICK}", "Time": f"{unit_s:.1f} s", "Units": "1 ×"}
    for suffix, distances in (
        ("", {}),
        (", straight lines", {"distances.method": "straight_line"}),
        (", state routes", {"distances.roads": bench.state_routes}),
    ):
        for name, overrides, *target in _changes():
            given = overrides | distances | {"sites.file": bench.real_sites}
            yield row(name + suffix, "washington", given, *target)[1]
    tiny = bench.shared / "inputs" / "09-tiny-study-add-one" / "study.toml"
    yield row("2 areas, 3 sites", tiny, {}, 1e-4, 0.5)[1]
    yield row("1 area, 1 site, 36 processors", "washington", _one_of_each(bench), 1e-4, 0.5)[1]
    once_s, once = row("1 × Washington (`sizes`)", "state", larger_region(bench, 1), 1e-3, 0)
    yield once | {"Met": ""}
    name = "10 × Washington, in units of the row above"
    yield row(name, "state", larger_region(bench, 10), 1e-3, 20, once_s)[1]


def earlier_base_solve(bench):
    """The median of three, each in a new process."""
    folder = bench.workdir / YARDSTICK
    archive = subprocess.check_output(["git", "archive", YARDSTICK], cwd=HERE.parent)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    command = [sys.executable, "-c", _EARLIER, bench.shared]
    there = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}
    subprocess.run(command, check=True, capture_output=True, **there)  # builds the tables
    return statistics.median(float(subprocess.check_output(command, **there)) for _ in range(3))


def _one_of_each(bench):
    areas, sites = bench.workdir / "one_area.csv", bench.workdir / "one_site.csv"
    areas.write_text("area_id,lat,lon,population,county\nwest,47.61,-122.33,1000,King\n")
    sites.write_text("site_id,name,lat,lon\ns1,Made-up depot,47.6,-122.32\n")
    return {"law": "none", "region.source": "files", "region.areas": areas, "sites.file": sites}
