"""Takes each measurement in a new process, so that its peak memory is its own."""

import json
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

from optimize.backends.clock import Clock
from optimize.backends.solvers import solve_with_scip
from optimize.formulation import Formulation
from optimize.formulation.pairs import nearest_pairs
from optimize.problem.goal import Goal
from optimize.problem.plan import relative_gap
from takeback.planning.network import network_of
from takeback.planning.solving import solve_case
from takeback.stages.job import Job

BASELINE_SITES = 10


@dataclass(frozen=True)
class Bench:
    shared: Path
    workdir: Path
    cap_s: float

    @property
    def real_sites(self):
        return self.shared / "washington" / "candidate_sites.csv"

    @property
    def state_routes(self):
        return self.shared / "roads" / "washington_state_routes.gpkg"

    def case(self, study, overrides):
        mirror = self.shared / "census"
        return Job.of(study, workdir=self.workdir, mirror=mirror, overrides=overrides).case()

    def ours(self, study, overrides):
        """From the built tables to the audited plan."""
        case, started = self.case(study, overrides), time.perf_counter()
        cpu_started = time.process_time()
        plan = solve_case(case).plan
        return {
            "cpu_s": time.process_time() - cpu_started,
            "seconds": time.perf_counter() - started,
            "gap": plan.gap,
            "objective": plan.objective,
            "areas": len(case.places.areas),
            "sites": len(case.places.sites),
            "pairs": plan.pairs_kept,
        }

    def baseline(self, study, overrides, cap_s):
        """The formulation straight to SCIP. Its gap holds for the nearest sites only."""
        case, started = self.case(study, overrides), time.perf_counter()
        network, solve = network_of(case), case.study.solve
        pairs = nearest_pairs(network, BASELINE_SITES)
        formulation = Formulation(network, Goal(solve.objective), pairs)
        program = formulation.program.fixed(formulation.use.beyond, 0.0)
        found = solve_with_scip(program, Clock(cap_s), solve.gap)
        seconds = time.perf_counter() - started
        if found.values is None:
            return {"seconds": seconds, "gap": "infeasible" if found.infeasible else "no plan"}
        return {"seconds": seconds, "gap": relative_gap(program.value(found.values), found.bound)}

    def command(self, *words):
        """The whole command, from the start of Python to its end."""
        started = time.perf_counter()
        ran = subprocess.run(
            [sys.executable, "-m", "takeback", *map(str, words)], capture_output=True, check=True
        )
        seconds = time.perf_counter() - started
        return (json.loads(ran.stdout) if "--json" in words else {}) | {"seconds": seconds}


def alone(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_with_memory, function, *arguments).result()


def _with_memory(function, *arguments):
    """Adds the peak resident memory of the largest process, where the system tells."""
    found = function(*arguments)
    try:
        from resource import RUSAGE_CHILDREN, RUSAGE_SELF, getrusage
    except ImportError:
        return found | {"memory_gb": float("nan")}
    peak = max(getrusage(who).ru_maxrss for who in (RUSAGE_SELF, RUSAGE_CHILDREN))
    return found | {"memory_gb": peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)}
