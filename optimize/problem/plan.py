"""The answer: what is open, what flows where, and how good that is proved to be."""

from dataclasses import dataclass, field
from typing import Any, Literal

from optimize.problem.arrays import Flags, Floats, Ints

Status = Literal["optimal", "stalled", "time_limit", "interrupted", "feasible"]
ALL_PRODUCTS = -1


@dataclass(frozen=True, eq=False)
class Assignments:
    """The shares (`RTD`) above zero, one entry for each."""

    area: Ints
    product: Ints  # ALL_PRODUCTS where one trip carries them all
    site: Ints
    share: Floats
    distance_km: Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """A network design with its flows. `bound` holds for the model with every area–site pair."""

    site_open: Flags
    primary_open: Flags
    secondary_open: Flags
    assignments: Assignments
    haul_kg: Floats  # `DTP`: [site, primary, product]
    ship_kg: Floats  # `PTS`: [primary, secondary, material]
    objective: float
    bound: float = float("-inf")
    status: Status = "feasible"
    earlier_gap: float = 0.0  # of model I, when this plan is model II's
    pairs_kept: int = 0
    log: tuple[str, ...] = ()
    warmth: Any = field(default=None, repr=False)  # lets a neighbouring solve start from this one

    @property
    def gap(self) -> float:
        return max(relative_gap(self.objective, self.bound), self.earlier_gap)

    @property
    def opened(self) -> tuple[Flags, Flags, Flags]:
        return self.site_open, self.primary_open, self.secondary_open


def relative_gap(objective: float, bound: float) -> float:
    """(objective − bound) ÷ |objective|, with a floor of one dollar or kg under the divisor."""
    return max(objective - bound, 0.0) / max(abs(objective), 1.0)
