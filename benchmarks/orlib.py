"""Solve an OR-Library capacitated location or p-median file with takeback's own solver.

python benchmarks/orlib.py FILE [--capacity N] [--json]
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np
from scipy.sparse import csgraph, csr_array

from optimize.problem.errors import InfeasibleError, NoPlanError
from optimize.problem.goal import Settings
from optimize.problem.network import Tier
from optimize.problem.network import one_tier as with_free_processors
from optimize.problem.reach import MatrixReach
from optimize.solve import solve


def one_tier(reach, demand, weight, site_count, **sites):
    """A plain location problem: the processors are free, and a pair costs `weight` × distance."""
    sites["cost"] = {"transport": 1.0, "fixed": sites.pop("fixed", 0.0)}
    tier = Tier.of("site", [str(number + 1) for number in range(site_count)], ["all"], **sites)
    return with_free_processors(reach, demand[:, None], weight, tier)


def read(path, capacity=None):
    """The two formats are told apart by how many numbers the first ones promise."""
    tokens = Path(path).read_text(encoding="utf-8-sig").split()
    first, second = int(tokens[0]), int(tokens[1])
    if len(tokens) == 2 + 2 * first + second * (first + 1):
        return capacitated(tokens, first, second, capacity)
    if len(tokens) == 3 + 3 * second:
        return p_median(tokens, first)
    raise ValueError("it is neither a capacitated nor a p-median file, or it is cut short")


def capacitated(tokens, sites, customers, capacity):
    capacities = tokens[2 : 2 + 2 * sites : 2]
    if capacity is None and "capacity" in capacities:
        raise ValueError("it leaves the capacity open; give it with --capacity N")
    rows = np.array(tokens[2 + 2 * sites :], float).reshape(customers, sites + 1)
    return one_tier(
        MatrixReach(rows[:, 1:]),  # each cost is for the customer's whole demand
        rows[:, 0],
        np.ones(customers),
        sites,
        fixed=np.array(tokens[3 : 2 + 2 * sites : 2], float),
        capacity_kg=np.array(capacities, float) if capacity is None else capacity,
    )


def p_median(tokens, nodes):
    edges = np.array(tokens[3:], float).reshape(-1, 3)
    # Where an edge is listed twice, the last length counts.
    length = {(int(min(a, b)) - 1, int(max(a, b)) - 1): km for a, b, km in edges}
    graph = csr_array((list(length.values()), tuple(zip(*length, strict=True))), (nodes, nodes))
    distance = csgraph.shortest_path(graph, directed=False)
    p, ones = int(tokens[2]), np.ones(nodes)
    return one_tier(MatrixReach(distance), ones, ones, nodes, min_open=p, max_open=p)


def solve_file(path, capacity=None, gap=0.0, time_limit_s=None, method="auto"):
    network = read(path, capacity)
    started = time.perf_counter()
    # The matrix is in memory anyway, so no pair is pruned.
    settings = Settings(gap, time_limit_s, method=method, nearest_sites=len(network.sites))
    plan = solve(network, settings=settings)
    return {
        "instance": Path(path).stem,
        "status": plan.status,
        "objective": plan.objective,
        "bound": plan.bound,
        "gap": plan.gap,
        "total_cost_usd": plan.objective,
        "areas": len(network.areas),
        "candidate_sites": len(network.sites),
        "open_sites": int(plan.site_open.sum()),
        "seconds": {"solve": round(time.perf_counter() - started, 3)},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--capacity", type=float, help="of every site, in place of the file's")
    parser.add_argument("--gap", type=float, default=0.0)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args()
    try:
        summary = solve_file(given.file, given.capacity, given.gap, given.time_limit)
    except (OSError, ValueError, IndexError, InfeasibleError, NoPlanError) as error:
        print(f"{given.file}: {error}", file=sys.stderr)
        return {InfeasibleError: 3, NoPlanError: 5}.get(type(error), 2)
    lines = (f"{key}: {value}" for key, value in summary.items())
    print(json.dumps(summary, indent=2) if given.json else "\n".join(lines))
    return 0


if __name__ == "__main__":
    sys.exit(main())
