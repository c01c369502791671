"""Distances from areas to sites, asked for nearest first so that no dense table is needed."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from optimize.problem.arrays import Flags, Floats, Ints


class Reach(Protocol):
    """One-way travel distances on the first leg. An infinite distance bars the pair."""

    def nearest(self, areas: Ints, count: int) -> tuple[Ints, Floats]:
        """Each area's `count` nearest sites and their km. A longer list extends a shorter."""

    def road_km(self, areas: Ints, sites: Ints) -> Floats:
        """The distance of each given pair."""

    def fare_usd(self, areas: Ints, sites: Ints) -> Floats:
        """One car's one-way fare for each given pair: zero without a ferry, and never less."""

    def among(self, site_mask: Flags) -> "Reach":
        """The same distances with every other site barred."""


@dataclass(frozen=True, eq=False)
class MatrixReach:
    """Distances given outright, as areas × sites."""

    distance_km: Floats
    fares_usd: Floats | None = None

    def nearest(self, areas: Ints, count: int) -> tuple[Ints, Floats]:
        rows = self.distance_km[areas]
        sites = np.argsort(rows, axis=1, kind="stable")[:, :count]
        return sites, np.take_along_axis(rows, sites, axis=1)

    def road_km(self, areas: Ints, sites: Ints) -> Floats:
        return self.distance_km[areas, sites]

    def fare_usd(self, areas: Ints, sites: Ints) -> Floats:
        return np.zeros(len(areas)) if self.fares_usd is None else self.fares_usd[areas, sites]

    def among(self, site_mask: Flags) -> "MatrixReach":
        return replace(self, distance_km=np.where(site_mask, self.distance_km, np.inf))
