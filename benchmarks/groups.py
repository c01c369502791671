"""What is measured. Each group yields the rows of one table."""

import csv
import json
import os
import statistics
import subprocess
import time
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench import alone
from benchmarks.orlib import one_tier, solve_file
from optimize.solve import solve

HERE = Path(__file__).parent
SPOPT = ["spopt==0.7.0", "pulp==3.3.2", "highspy==1.16.1"]
MEDIANS = 130
FIRST_ROW_CAPS = 4  # the headline baselines get this many times the cap


def _cases(bench):
    """Name, study, overrides, and the target in seconds."""
    washingtons = (
        ("318 stand-ins", "washington-paper", {}, 318),
        ("real sites", "washington", {"sites.file": bench.real_sites}, 595),
    )
    for sites, study, given, count in washingtons:
        limited = {"sites.capacity_share": 3 / count, "sites.minimum_share": 0.25 / count}
        for name, overrides, gap, target_s in (
            ("cost", {}, 1e-4, 5),
            ("CO2", {"solve.objective": "co2"}, 1e-4, 5),
            ("fixed costs × 0.2", {"sites.fixed_cost_usd": 480}, 1e-4, 10),
            ("fixed costs × 5", {"sites.fixed_cost_usd": 12_000}, 1e-4, 10),
            ("plants at 20%", {"primary.capacity_share": 0.2}, 5e-4, 15),
            ("`per_product` trips", {"travel.trips": "per_product"}, 5e-4, 30),
            ("site limits", limited, 5e-3, 60),
        ):
            yield (
                f"Washington, {sites}, {name}",
                study,
                given | overrides | {"solve.gap": gap},
                target_s,
            )
    yield "Oregon", "oregon", {"solve.gap": 1e-3}, 30
    yield "California", "california", {"sites.stand_ins": 1_500, "solve.gap": 1e-3}, 60


def targets(bench):
    """Ours run one at a time. The baselines, which use one core each, run two at a time."""
    cases = list(_cases(bench))
    ours = [alone(bench.ours, study, overrides) for _, study, overrides, _ in cases]

    def baseline(case):
        name, study, overrides, _ = case
        cap_s = bench.cap_s * (FIRST_ROW_CAPS if name.endswith(", cost") else 1)
        if not cap_s:
            return "not run"
        found = alone(bench.baseline, study, overrides, cap_s)
        gap = found["gap"] if isinstance(found["gap"], str) else percent(found["gap"])
        return f"{gap} at {found['seconds']:.0f} s"

    with ThreadPoolExecutor(2) as threads:
        for case, found, plain in zip(cases, ours, threads.map(baseline, cases), strict=True):
            yield {
                "Case": case[0],
                "Target": f"{percent(case[2]['solve.gap'])} in {case[3]} s",
                **_figures(found),
                "Plain SCIP": plain,
            }


def commands(bench):
    def options(folder):
        return ["--mirror", bench.shared / "census", "--workdir", bench.workdir / folder, "--json"]

    def row(name, target_s, words, repeats=1):
        runs = [alone(bench.command, *words) for _ in range(repeats)]
        found = runs[0] | {"seconds": statistics.median(run["seconds"] for run in runs)}
        gaps = [each.get("gap", np.inf) for each in found.get("rows", [found] * ("gap" in found))]
        return {
            "Command": name,
            "Target": f"{target_s} s" if target_s else "",
            **_figures(found | {"gap": max(gaps, default=None)}),
            **({"Memory": ""} if repeats > 1 else {}),  # less than the measuring process's own
        }

    real = ["washington", "--sites", bench.real_sites, *options("real")]
    yield row("`--help`", 0.4, ["--help"], repeats=5)
    yield row("`run washington-paper`, cold", 12, ["run", "washington-paper", *options("paper")])
    yield row("`run washington`, real sites, cold", 12, ["run", *real])
    yield row("the same, with nothing to redo", 1.5, ["run", *real], repeats=5)
    yield row("`pareto --points 11`", 90, ["pareto", *real, "--points", 11, "--gap", 1e-3])
    yield row("`robust --gamma 2.5`", 60, ["robust", *real, "--gamma", 2.5, "--gap", 1e-3])
    yield row("`compare`", None, ["compare", *real])
    yield row("`assess`", None, ["assess", *real])
    yield row("`sweep nation`, cold", 900, ["sweep", "nation", *options("nation")])


def spopt_python():
    folder = HERE / ".venv-spopt"
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not folder.exists():
        venv.create(folder, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *SPOPT], check=True)
    return python


def spopt(bench):
    """Person-km to the nearest of 130 sites. spopt needs highspy, which clashes with OR-Tools."""
    places = bench.case("washington-paper", {}).places
    people, sites = places.areas["population"].to_numpy(float), len(places.sites)
    network = one_tier(places.reach, people, people, sites, min_open=MEDIANS, max_open=MEDIANS)
    started = time.perf_counter()
    plan = solve(network)
    ours = {"seconds": time.perf_counter() - started, "objective": plan.objective}

    problem = bench.workdir / "p_median.npz"
    positions = {name: getattr(places, name)[["lat", "lon"]] for name in ("areas", "sites")}
    np.savez(problem, people=people, medians=MEDIANS, **positions)
    theirs = json.loads(subprocess.check_output([spopt_python(), HERE / "spopt_side.py", problem]))
    # Both choices of sites are costed by the same code.
    chosen = np.isin(np.arange(sites), theirs["open"])
    nearest_km = places.reach.among(chosen).nearest(np.arange(len(people)), 1)[1][:, 0]
    theirs["objective"] = people @ nearest_km
    for name, found in (("takeback", ours), ("spopt 0.7, k-nearest, HiGHS", theirs)):
        yield {
            "Solver": name,
            "Person-km": f"{found['objective']:,.0f}",
            "Time": f"{found['seconds']:.1f} s",
        }


def orlib(bench):
    rows = []
    for folder in sorted((bench.shared / "benchmarks").glob("orlib_*")):
        with (folder / "optima.csv").open(encoding="utf-8") as file:
            for known in csv.DictReader(file):
                found = solve_file(
                    folder / known["file"], float(known.get("capacity") or 0) or None
                )
                rows.append(
                    {
                        "family": Path(known["file"]).stem.rstrip("0123456789"),
                        "reached": abs(found["objective"] - float(known["optimum"])) < 0.01,
                        "proved": found["status"] == "optimal",
                        "seconds": found["seconds"]["solve"],
                    }
                )
    for family, each in pd.DataFrame(rows).groupby("family"):
        yield {
            "Family": f"`{family}`",
            "Instances": str(len(each)),
            "At the published optimum, and proved": str((each["reached"] & each["proved"]).sum()),
            "Median": f"{each['seconds'].median():.1f} s",
            "Slowest": f"{each['seconds'].max():.1f} s",
        }


def larger_region(bench, times):
    """Overrides for the block groups nearest to Washington's center, whatever their state."""
    path = bench.shared / "census/geo/docs/reference/cenpop2020/blkgrp/CenPop2020_Mean_BG.txt"
    nation = pd.read_csv(path, encoding="utf-8-sig").query("POPULATION > 0 and STATEFP != 2")
    away = np.hypot(nation["LATITUDE"] - 47.4, 0.75 * (nation["LONGITUDE"] + 120.5))
    nation = nation.iloc[away.argsort(kind="stable")]
    nation["county"] = "county " + (1000 * nation["STATEFP"] + nation["COUNTYFP"]).astype(str)
    areas = bench.workdir / f"areas_{times}.csv"
    columns = ["LATITUDE", "LONGITUDE", "POPULATION", "county"]
    nation[columns].head(5_296 * times).to_csv(areas, index=False)
    return {"region.source": "files", "region.areas": areas, "sites.stand_ins": 318 * times}


def sizes(bench):
    for times in (1, 2, 5, 10):
        found = alone(bench.ours, "state", larger_region(bench, times) | {"solve.gap": 1e-3})
        yield {
            "Size": f"{times} ×",
            "Areas × sites": f"{found['areas']:,} × {found['sites']:,}",
            "Pairs kept": f"{found['pairs']:,}",
            **_figures(found),
        }


def _figures(found):
    return {
        "Gap": "" if found["gap"] is None else percent(found["gap"]),
        "Time": f"{found['seconds']:.{2 if found['seconds'] < 1 else 1}f} s",
        "Memory": f"{found['memory_gb']:.1f} GB",
    }


def percent(fraction):
    if fraction < 1e-6:
        return "< 0.0001%"
    if fraction > 1:
        return "> 100%"
    return np.format_float_positional(100 * fraction, 2, fractional=False, trim="-") + "%"
