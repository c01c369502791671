"""spopt's maximal covering and p-center on a saved problem. Runs in an environment of its own."""

import json
import sys

import numpy as np
import pulp
from spopt.locate import MCLP, PCenter


def main():
    problem = np.load(sys.argv[1])
    km, sites = problem["km"], int(problem["sites"])
    models = {
        "covering": MCLP.from_cost_matrix(
            km, problem["people"], float(problem["radius_km"]), sites
        ),
        "center": PCenter.from_cost_matrix(km, sites),
    }
    opened = {}
    for name, model in models.items():
        model.solve(pulp.HiGHS(msg=False, gapRel=0), results=False)
        opened[name] = [number for number, site in enumerate(model.fac_vars) if site.value() > 0.5]
    print(json.dumps(opened))


if __name__ == "__main__":
    main()
