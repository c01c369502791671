"""The siting law."""

import numpy as np

from optimize.formulation.model import SITING, Model
from optimize.formulation.variables import Variables
from optimize.problem.network import Coverage
from optimize.problem.wording import counted


def meet_quotas(model: Model, use: Variables) -> None:
    """Each county (eq. 49) and each city (eq. 50) has the sites that the law asks for."""
    quotas = use.network.quotas

    def explain(row: int, shortfall: float) -> str:
        quota = quotas[row]
        return f"the {quota.rule} rule for {quota.place} is missed by {counted(shortfall, 'site')}"

    model.add_rows(
        "quota",
        len(quotas),
        [(row, use.site_open[quota.sites], 1.0) for row, quota in enumerate(quotas)],
        lower=[quota.required for quota in quotas],
        upper=[np.inf if quota.limit is None else quota.limit for quota in quotas],
        explain=explain,
    )


def cover_residents(model: Model, use: Variables, number: int, coverage: Coverage) -> None:
    """A share of residents has an open site within a distance."""
    near = coverage.near.tocsr().astype(float).sorted_indices()
    # Areas with the same sites in range are covered together, so they share a variable.
    seen: dict[bytes, int] = {}
    in_range = np.split(near.indices, near.indptr[1:-1])
    group = np.array([seen.setdefault(sites.tobytes(), len(seen)) for sites in in_range])
    people = np.bincount(group, use.network.areas.population)
    first = np.unique(group, return_index=True)[1]
    entries = near[first].tocoo()

    spare = people.sum() - coverage.share * people.sum()
    # A group with more people than can be spared is covered in full, unless it cannot be.
    needed = (people > spare + 1e-9 * people.sum()) & (np.diff(near.indptr)[first] > 0)
    missed = model.add_variables(f"missed {number}", SITING, ~needed)
    terms = [
        (np.arange(len(people)), missed, 1.0),
        (entries.row, use.site_open[entries.col], entries.data),
    ]
    model.add_rows(f"covered {number}", len(people), terms, lower=1.0, lazy=True)
    model.add_rows(
        f"coverage {number}",
        1,
        [(0, missed, people)],
        upper=spare,
        explain=lambda _, short: f"{coverage.rule}: missed by {counted(short, 'resident')}",
    )
