"""What to optimise (`Goal`), and how hard to try (`Settings`)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from optimize.problem.network import Measure
from optimize.problem.plan import Assignments


@dataclass(frozen=True)
class Protection:
    """A Bertsimas–Sim budget Γ, and the greatest deviations as fractions of the nominal figures."""

    gamma: float
    supply: float = 0.0  # each area's, in the site capacity rows
    capacity: float = 0.0  # each processor's shortfall
    trips: float = 0.0  # each county's; this and the rest are groups of objective coefficients
    freight: float = 0.0  # each truck leg's rate
    processing: float = 0.0  # each processor's rates
    resale: float = 0.0  # each material's price or offset


@dataclass(frozen=True, eq=False)
class Goal:
    """One single-objective problem on a network."""

    measure: Measure = "cost"
    travel_only: bool = False  # model I (eq. 25–26)
    nearest: bool = False  # residents go to the nearest open site
    held: Assignments | None = None  # model II: residents have already chosen
    co2_cap_kg: float | None = None  # eq. 40
    slack_reward: float = 0.0  # θ ÷ range, in dollars for each kg under the cap (eq. 41)
    protection: Protection | None = None
    rules: Sequence[Callable[[Any], None]] = ()  # further rows; each is given the `Formulation`

    @property
    def tie_break(self) -> Measure:
        return "co2" if self.measure == "cost" and not self.travel_only else "cost"


@dataclass(frozen=True)
class Settings:
    """How to search. None of this changes the model."""

    gap: float = 1e-4
    time_limit_s: float | None = None
    solver: Literal["scip", "cp-sat"] = "scip"
    method: Literal["auto", "bounded", "plain"] = "auto"
    nearest_sites: int = 16  # pairs to begin with, for each area
