"""Picking population centers one at a time, each where it shortens residents' travel most."""

import numpy as np

from pipeline.sphere import EARTH_RADIUS_KM, Floats, Indices, positions_km

_TRIALS = 48
"""Centers compared for one pick. More barely shortens travel, and time grows with it."""


class CenterPicker:
    """A growing choice among weighted points. No random numbers are used.

    Distances are chords through the Earth, which rank as great circles do and are far quicker.
    """

    def __init__(self, points: Floats, population: Floats, occupied: Floats | None = None) -> None:
        """Points that repeat an earlier one, or one of `occupied`, are never picked."""
        self.picks: list[int] = []
        self._xyz = np.ascontiguousarray(positions_km(points).T)
        # An empty area still has to be reached under a greatest-distance rule.
        self._weight = population + 1e-6
        self._km = np.full(len(points), 2 * EARTH_RADIUS_KM)
        self._owner = np.zeros(len(points), np.intp)
        before = np.empty((0, 2)) if occupied is None else occupied
        first = np.unique(np.vstack([before, points]), axis=0, return_index=True)[1] - len(before)
        self._free = np.zeros(len(points), bool)
        self._free[first[first >= 0]] = True

    def serve(self, members: Indices) -> bool:
        """Pick the member that most shortens the members' travel. False if none is free."""
        trials = _thin(members[self._free[members]])
        if len(trials):
            km = np.minimum(self._between(trials, members), self._km[members])
            self._pick(trials[np.argmin(np.round((km * self._weight[members]).sum(axis=1), 9))])
        return len(trials) > 0

    def cover(self, share: float, radius_km: float) -> None:
        """Pick until this share of the people is within the great-circle radius of a pick."""
        half_angle = min(radius_km / (2 * EARTH_RADIUS_KM), np.pi / 2)
        chord_km = 2 * EARTH_RADIUS_KM * np.sin(half_angle) * (1 - 1e-9)
        allowance = (1 - share) * self._weight.sum() * (1 - 1e-6)
        while True:
            unserved = np.where(self._km > chord_km, self._weight, 0.0)
            if unserved.sum() <= allowance:
                return
            from_largest = self._from(int(np.argmax(unserved)))
            trials = _thin(np.flatnonzero((from_largest <= chord_km) & self._free))
            if not len(trials):
                return
            members = np.flatnonzero((from_largest <= 2 * chord_km) & (unserved > 0))
            reached = (self._between(trials, members) <= chord_km) * unserved[members]
            self._pick(trials[np.argmax(reached.sum(axis=1))])

    def fill(self, count: int) -> None:
        """Pick until there are `count`, each in the catchment that has the most person-km."""
        while len(self.picks) < count and self._free.any():
            burden = np.bincount(self._owner, self._weight * self._km * self._free)
            if not self.serve(np.flatnonzero(self._owner == np.argmax(burden))):
                self.serve(np.flatnonzero(self._free))

    def _pick(self, point: int) -> None:
        km = self._from(point)
        nearer = km < self._km
        self._km[nearer], self._owner[nearer] = km[nearer], len(self.picks)
        self._free[point] = False
        self.picks.append(int(point))

    def _from(self, point: int) -> Floats:
        km: Floats = np.sqrt(sum((axis - axis[point]) ** 2 for axis in self._xyz))
        return km

    def _between(self, starts: Indices, ends: Indices) -> Floats:
        km: Floats = np.sqrt(sum((axis[starts, None] - axis[ends]) ** 2 for axis in self._xyz))
        return km


def _thin(points: Indices) -> Indices:
    """At most `_TRIALS` of the points, evenly spaced in their order."""
    return points[:: -(-len(points) // _TRIALS) or 1]
