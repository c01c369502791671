"""The way from every origin to every destination, and the bridges and ferries on it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pipeline.sphere import Floats, Indices, Mask

OVERLAND, UNROUTED = -1, -2
"""In place of a passage: the way takes no crossing, or it is a straight line over whatever."""

CROSSING_COLUMNS = {
    "name": str,
    "kind": str,
    **dict.fromkeys(["from_lat", "from_lon", "to_lat", "to_lon"], float),
    **dict.fromkeys(["length_km", "minutes", "fare_usd"], float),
}


def crossings_table(rows: Any = ()) -> pd.DataFrame:
    """A fare that is not known is NaN, and counts as none."""
    return pd.DataFrame(rows, columns=list(CROSSING_COLUMNS)).astype(CROSSING_COLUMNS)


def ends_of(crossings: pd.DataFrame) -> Floats:
    """Both ends of each crossing in turn. Passage `n` is the trip across that starts at end `n`."""
    return crossings[["from_lat", "from_lon", "to_lat", "to_lon"]].to_numpy(float).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Routes:
    km: NDArray[np.float32]
    """[origin, destination]: NaN where the straight-line estimate holds, infinite if no way."""
    minutes: NDArray[np.float32]
    first: NDArray[np.int16]
    """[origin, destination]: the first passage taken, or `OVERLAND` or `UNROUTED`."""
    then: NDArray[np.int16]
    """[passage, destination]: the passage that is taken after this one, or `OVERLAND`."""
    crossings: pd.DataFrame

    @classmethod
    def of(
        cls, pairs: pd.DataFrame, origins: int, then: NDArray[np.int16], crossings: pd.DataFrame
    ) -> Self:
        """The reverse of `pairs`."""
        km, minutes = np.full((2, origins, then.shape[1]), np.nan, np.float32)
        first = np.full(km.shape, OVERLAND, np.int16)
        for values, column in ((km, "road_km"), (minutes, "minutes"), (first, "first_passage")):
            values.put(pairs["pair"].to_numpy(), pairs[column].to_numpy())
        return cls(km, minutes, first, then, crossings)

    def pairs(self) -> pd.DataFrame:
        """Those that are anything but the estimate over land. They are numbered row by row."""
        listed = ~np.isnan(self.km) | (self.first != OVERLAND)
        return pd.DataFrame(
            {
                "pair": np.flatnonzero(listed),
                "road_km": self.km[listed],
                "minutes": self.minutes[listed],
                "first_passage": self.first[listed],
            }
        )

    def part(self, origins: slice, destinations: slice) -> Self:
        pairs = origins, destinations
        km, minutes, first = self.km[pairs], self.minutes[pairs], self.first[pairs]
        return replace(self, km=km, minutes=minutes, first=first, then=self.then[:, destinations])

    def road_km(self, pairs: Any, straight_km: Floats, circuity: float) -> Floats:
        """Never below the great circle, however the stored figure was rounded."""
        km = self.km[pairs]
        return np.where(np.isnan(km), straight_km * circuity, np.maximum(km, straight_km))

    def fare_usd(self, first: ArrayLike, destinations: ArrayLike) -> Floats:
        return np.asarray(self._onward_usd[np.asarray(first), np.asarray(destinations, np.intp)])

    def by_ferry(self, first: ArrayLike, destinations: ArrayLike) -> Mask:
        ferries = self._onward_ferries[np.asarray(first), np.asarray(destinations, np.intp)]
        return np.asarray(ferries > 0)

    def taken(self, first: Indices, destinations: Indices) -> Iterator[tuple[Indices, Indices]]:
        """Which of the trips take a first crossing, and its row; then a second, and so on."""
        trips = np.flatnonzero(first >= 0)
        passage = first[trips]
        while len(trips):
            yield trips, passage // 2
            passage = self.then[passage, destinations[trips]].astype(np.intp)
            trips, passage = trips[passage >= 0], passage[passage >= 0]

    @cached_property
    def _onward_usd(self) -> Floats:
        return self._onward(self.crossings["fare_usd"].fillna(0).to_numpy(float))

    @cached_property
    def _onward_ferries(self) -> Floats:
        return self._onward(np.where(self.crossings["kind"] == "ferry", 1.0, 0.0))

    def _onward(self, amount: Floats) -> Floats:
        """[passage, destination]: the sum from there on. Negative passages find zeros."""
        total = np.zeros((len(self.then) + 2, self.then.shape[1]))
        first, destinations = np.indices(self.then.shape).reshape(2, -1)
        for trips, crossing in self.taken(first, destinations):
            total[first[trips], destinations[trips]] += amount[crossing]
        return total
