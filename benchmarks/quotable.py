"""`confidence`, the costs of rules and the fronts of access: their times, and spopt's answers."""

import json
import subprocess
from pathlib import Path

import numpy as np

import takeback
from benchmarks.groups import spopt_python
from benchmarks.whatifs import YARDSTICK, earlier_base_solve
from pipeline.units import KM_PER_MILE

SITES, MILES, COUNTY = 6, 5, "Spokane"


def times(bench):
    """On Washington's real sites, beside the unit of `whatifs` and one plain run."""
    unit_s = earlier_base_solve(bench)
    yield {"Command": f"base solve at {YARDSTICK}", "Time": f"{unit_s:.1f} s", "Target": ""}
    given = ["washington", "--sites", bench.real_sites, "--mirror", bench.shared / "census"]
    given += ["--workdir", bench.workdir, "--workers", 2]
    bench.command("build", *given[:-2])
    for words, target in (
        (["run"], ""),
        (["confidence", "--draws", 50], "90 s"),
        (["assess", "--no-sensitivity"], "60 s"),
        (["pareto", "--against=access", "--within-miles=5", "--points=7", "--gap=0.001"], "90 s"),
        (["pareto", "--against=worst-distance", "--points=7", "--gap=0.001"], ""),
    ):
        found = bench.command(*words, *(given[:-2] if words == ["run"] else given))
        command = " ".join(map(str, words))
        yield {"Command": f"`{command}`", "Time": f"{found['seconds']:.1f} s", "Target": target}


def against_spopt(bench):
    """Maximal covering and the p-center, on one county's block groups and real sites."""
    places = bench.case("washington", {"sites.file": bench.real_sites}).places
    files = {name: bench.workdir / f"county_{name}.csv" for name in ("areas", "sites")}
    for name, columns in (("areas", ["area_id", "population"]), ("sites", ["site_id"])):
        table = getattr(places, name)
        table.loc[table["county"] == COUNTY, [*columns, "lat", "lon"]].to_csv(
            files[name], index=False
        )
    overrides = {
        "region": {"source": "files", "areas": files["areas"]},
        "sites.file": files["sites"],
        "distances": {"circuity": 1, "method": "straight_line"},
        "law": {"extends": "none", "max_sites": SITES},
    }
    options = {"overrides": overrides, "workdir": bench.workdir, "save": False, "points": 2}
    covering = takeback.pareto("washington", against="access", within_miles=MILES, **options)
    center = takeback.pareto("washington", against="worst-distance", **options)
    ours = covering.rows["share_within"].iloc[-1], center.rows["longest_trip_km"].iloc[-1]

    county = bench.case("washington", overrides).places
    km = county.reach.road_km(np.arange(len(county.areas))[:, None], np.arange(len(county.sites)))
    problem, people = bench.workdir / "access.npz", county.areas["population"].to_numpy(float)
    np.savez(problem, km=km, people=people, sites=SITES, radius_km=MILES * KM_PER_MILE)
    script = Path(__file__).with_name("spopt_access.py")
    opened = json.loads(subprocess.check_output([spopt_python(), script, problem]))
    covered = km[:, opened["covering"]].min(axis=1) <= MILES * KM_PER_MILE
    theirs = people[covered].sum() / people.sum(), km[:, opened["center"]].min(axis=1).max()
    for name, (share, longest_km) in (("takeback", ours), ("spopt, HiGHS", theirs)):
        yield {
            "Solver": name,
            "Areas × sites": " × ".join(map(str, km.shape)),
            f"Within {MILES} miles of {SITES} sites": f"{share:.4%}",
            f"Longest trip to {SITES} sites": f"{longest_km:.4f} km",
        }
    if not np.allclose(ours, theirs):
        raise SystemExit("takeback and spopt disagree")
