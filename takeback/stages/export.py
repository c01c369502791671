"""`export`: the model as an MPS file."""

from typing import Any

import numpy as np

from optimize.formulation import Formulation
from optimize.formulation.mps import as_mps
from optimize.formulation.pairs import nearest_pairs
from optimize.problem.goal import Goal
from pipeline.storage.whole_writes import write_whole
from takeback.planning.solving import settled_network
from takeback.stages.job import Job

WHOLE_UP_TO_PAIRS = 100_000


def export_model(job: Job, nearest: int | None = None) -> dict[str, Any]:
    solve, network = job.study.solve, settled_network(job.case())
    if nearest is None:
        small = len(network.areas) * len(network.sites) <= WHOLE_UP_TO_PAIRS
        nearest = len(network.sites) if small else job.study.distances.nearest_sites
    goal = Goal(
        solve.objective, travel_only=solve.model == "user", nearest=solve.model == "nearest"
    )
    formulation = Formulation(network, goal, nearest_pairs(network, nearest))

    path = job.out or job.folder("export")
    if path.suffix.lower() != ".mps":
        path /= "model.mps"
    write_whole(path, as_mps(formulation).encode("ascii"))

    notes = ["This is model I of the user model."] if goal.travel_only else []
    if np.isfinite(formulation.pairs.beyond_km).any():
        notes.append(
            f"It keeps the {nearest} nearest sites of each area, and `beyond` columns stand for "
            "the rest. Its optimum is a lower bound, and is exact if they are all zero. "
            "Keep more with --nearest."
        )
    size = {"columns": formulation.model.width, "rows": formulation.model.height}
    return {"kind": "export", "study": job.study.name, "file": str(path), **size, "notes": notes}
