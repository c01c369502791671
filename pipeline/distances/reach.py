"""Distances from areas to sites, exact for every pair without holding a matrix of them all."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from pipeline.distances.routes import OVERLAND, UNROUTED, Routes
from pipeline.keys.distances import Distances, Yardstick
from pipeline.sphere import (
    ROUNDING_KM,
    Floats,
    Indices,
    Mask,
    haversine_km,
    nearest_ends,
    pairs_within,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Pairs:
    """A user's road km, sorted by origin and then destination. Each pair appears once."""

    origin: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    destination: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    km: Floats = field(default_factory=lambda: np.empty(0))

    def find(self, origins: Indices, destinations: Indices) -> tuple[Indices, Mask]:
        """Each pair's row, and whether it is there at all. The table must have a row."""
        wanted = (origins << 32) + destinations
        row = np.minimum(np.searchsorted(self._keys, wanted), len(self._keys) - 1)
        return row, self._keys[row] == wanted

    @cached_property
    def _keys(self) -> Indices:
        return (self.origin << 32) + self.destination


@dataclass(frozen=True, eq=False)
class Reach:
    """The leg from areas to sites. Areas and sites are positions in their tables.

    A pair's road km comes from `table` if it is there. Otherwise the pair is barred if
    `estimate_missing` is false; or it follows `routes`; or it is the great-circle distance times
    `circuity`. Barred is infinite.
    """

    area_points: Floats
    site_points: Floats
    circuity: float = 1.0
    table: Pairs = field(default_factory=Pairs)
    estimate_missing: bool = True
    stored: tuple[Indices, Floats] | None = None
    """What `nearest` gave for every area, before any further pair was barred."""
    site_mask: Mask | None = None
    max_straight_km: float = np.inf
    max_road_km: float = np.inf
    max_minutes: float = np.inf
    routes: Routes | None = None
    minutes_per_km: float = field(default_factory=lambda: Distances().minutes_per_km)
    """For the pairs that `routes` does not time."""

    def limited(self, limit: float, measure: Yardstick) -> Self:
        """The same leg, with pairs that are more than `limit` km or minutes apart barred."""
        if measure == "minutes":
            return replace(self, max_minutes=min(limit, self.max_minutes))
        if measure == "road":
            return replace(self, max_road_km=min(limit, self.max_road_km))
        return replace(self, max_straight_km=min(limit, self.max_straight_km))

    def among(self, site_mask: ArrayLike) -> Self:
        """The same leg, with the sites outside the mask barred. Positions do not change."""
        return replace(self, site_mask=self._allowed_sites() & np.asarray(site_mask, dtype=bool))

    def straight_km(self, areas: ArrayLike, sites: ArrayLike) -> Floats:
        """Great-circle km of each pair (eq. 51), barred or not. The arguments broadcast."""
        areas, sites = np.asarray(areas, np.intp), np.asarray(sites, np.intp)
        return haversine_km(self.area_points[areas], self.site_points[sites])

    def road_km(self, areas: ArrayLike, sites: ArrayLike) -> Floats:
        """One-way road km of each pair, infinite where barred. The arguments broadcast."""
        areas, sites = np.asarray(areas, np.intp), np.asarray(sites, np.intp)
        km = self._unlisted_km(areas, sites, self.straight_km(areas, sites))
        if not self.estimate_missing:
            km = np.full_like(km, np.inf)
        if len(self.table.km):
            row, listed = self.table.find(areas, sites)
            km = np.where(listed, self.table.km[row], km)
        return self._bar(areas, sites, km)

    def minutes(self, areas: ArrayLike, sites: ArrayLike) -> Floats:
        """One-way time of each pair, infinite where barred. The arguments broadcast."""
        areas, sites = np.asarray(areas, np.intp), np.asarray(sites, np.intp)
        return self._minutes(areas, sites, self.road_km(areas, sites))

    def fare_usd(self, areas: ArrayLike, sites: ArrayLike) -> Floats:
        """One car's one-way fare for each pair, or zero. The arguments broadcast."""
        first = self.first_passage(areas, sites)
        return np.zeros(first.shape) if self.routes is None else self.routes.fare_usd(first, sites)

    def by_ferry(self, areas: ArrayLike, sites: ArrayLike) -> Mask:
        """Whether each pair takes a ferry. The arguments broadcast."""
        first = self.first_passage(areas, sites)
        return first >= 0 if self.routes is None else self.routes.by_ferry(first, sites)

    def first_passage(self, areas: ArrayLike, sites: ArrayLike) -> Indices:
        """As in `Routes.first`. The user's table says nothing of crossings, so it takes none."""
        areas, sites = np.asarray(areas, np.intp), np.asarray(sites, np.intp)
        if self.routes is None:
            first = np.full(np.broadcast_shapes(areas.shape, sites.shape), UNROUTED)
        else:
            first = self.routes.first[areas, sites]
        return np.where(self._listed(areas, sites), OVERLAND, first)

    def within(self, limit: float, measure: Yardstick) -> "csr_array":
        """Areas by sites, true where the site is at most `limit` km or minutes away.

        A straight line is a fact of the map, so a pair that only water or the distance table bars
        still counts under that measure. Pairs barred by `among` or `limited` never count.
        """
        from scipy.sparse import csr_array

        if measure == "straight_line":
            areas, sites = pairs_within(
                self.area_points, self.site_points, min(limit, self.max_straight_km)
            )
            near = self._allowed_sites()[sites]
            if np.isfinite(min(self.max_road_km, self.max_minutes)):
                near &= np.isfinite(self.road_km(areas, sites))
        else:
            km = limit if measure == "road" else limit / self.minutes_per_km
            found = [(self.table.origin, self.table.destination)]
            if self.estimate_missing:
                radius_km = km / self.circuity + ROUNDING_KM
                found.append(pairs_within(self.area_points, self.site_points, radius_km))
            if self.routes is not None:
                routed = self.routes.km if measure == "road" else self.routes.minutes
                found.append(np.divmod(np.flatnonzero(routed <= limit), routed.shape[1]))
            areas, sites = np.hstack(found)
            apart = (self.road_km if measure == "road" else self.minutes)(areas, sites)
            near = np.isfinite(apart) & (apart <= limit)
        shape = len(self.area_points), len(self.site_points)
        return csr_array((near[near], (areas[near], sites[near])), shape=shape)

    def nearest(self, areas: ArrayLike, count: int) -> tuple[Indices, Floats]:
        """The `count` nearest allowed sites of each area, and their road km.

        Ties go to the earlier site, so a larger count extends a smaller one. Once an area has no
        allowed site left, its row is filled with site 0 at infinite km.
        """
        areas = np.asarray(areas, np.intp)
        sites = np.zeros((len(areas), count), np.intp)
        km = np.full((len(areas), count), np.inf)
        pending = np.arange(len(areas) if count else 0)
        if self.stored is not None and len(pending):
            stored_sites, stored_km = self.stored[0][areas], self.stored[1][areas]
            sites, km = _first(
                stored_sites, self._bar(areas[:, None], stored_sites, stored_km), count
            )
            has_all = np.isinf(stored_km[:, -1]) | (stored_km.shape[1] >= len(self.site_points))
            pending = np.flatnonzero(np.isinf(km[:, -1]) & ~has_all)
        if len(pending):
            sites[pending], km[pending] = self._search(areas[pending], count)
        return sites, km

    def _search(self, areas: Indices, count: int) -> tuple[Indices, Floats]:
        """Merge the table's best pairs with estimates, widening until no other can be nearer."""
        sites, km = self._nearest_listed(areas, count)
        pool = np.flatnonzero(self._allowed_sites() & np.isfinite(self.site_points[:, 0]))
        if not (self.estimate_missing and len(pool)):
            return sites, km
        # No route is shorter than the great circle, so the search bounds routed pairs too.
        least_ratio = self.circuity if self.routes is None else 1.0
        pending = np.flatnonzero(np.isfinite(self.area_points[areas, 0]))
        width = (count + 1) * (1 if self.routes is None else 2)
        while len(pending):
            starts = areas[pending, None]
            if width >= len(pool):
                found = np.broadcast_to(pool, (len(pending), len(pool)))
            else:
                points = self.area_points[areas[pending]]
                found = pool[nearest_ends(points, self.site_points[pool], width)]
            straight_km = self.straight_km(starts, found)
            others_km = straight_km.max(axis=1) - ROUNDING_KM
            estimate_km = self._unlisted_km(starts, found, straight_km)
            estimate_km = np.where(self._listed(starts, found), np.inf, estimate_km)
            best_sites, best_km = _first(
                np.hstack([sites[pending], found]),
                np.hstack([km[pending], self._bar(starts, found, estimate_km)]),
                count,
            )
            done = np.minimum(best_km[:, -1], self.max_road_km) < others_km * least_ratio
            done |= (self.max_straight_km < others_km) | (width >= len(pool))
            sites[pending[done]], km[pending[done]] = best_sites[done], best_km[done]
            pending, width = pending[~done], 2 * width
        return sites, km

    def _nearest_listed(self, areas: Indices, count: int) -> tuple[Indices, Floats]:
        """`nearest` over the pairs of the table alone."""
        first = np.searchsorted(self.table.origin, areas)
        lengths = np.searchsorted(self.table.origin, areas, side="right") - first
        owner = np.repeat(np.arange(len(areas)), lengths)
        rank = np.arange(len(owner)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        rows = first[owner] + rank
        listed_sites = self.table.destination[rows]
        listed_km = self._bar(areas[owner], listed_sites, self.table.km[rows])
        order = np.lexsort((listed_km, owner))
        kept = (rank < count) & np.isfinite(listed_km[order])
        sites = np.zeros((len(areas), count), np.intp)
        km = np.full((len(areas), count), np.inf)
        sites[owner[kept], rank[kept]] = listed_sites[order[kept]]
        km[owner[kept], rank[kept]] = listed_km[order[kept]]
        return sites, km

    def _unlisted_km(self, areas: Indices, sites: Indices, straight_km: Floats) -> Floats:
        if self.routes is None:
            return straight_km * self.circuity
        return self.routes.road_km((areas, sites), straight_km, self.circuity)

    def _minutes(self, areas: Indices, sites: Indices, road_km: Floats) -> Floats:
        minutes = road_km * self.minutes_per_km
        if self.routes is None:
            return minutes
        timed = self.routes.minutes[areas, sites]
        untimed = np.isnan(timed) | np.isinf(road_km) | self._listed(areas, sites)
        return np.where(untimed, minutes, timed)

    def _listed(self, areas: Indices, sites: Indices) -> Mask | bool:
        return self.table.find(areas, sites)[1] if len(self.table.km) else False

    def _allowed_sites(self) -> Mask:
        return np.ones(len(self.site_points), bool) if self.site_mask is None else self.site_mask

    def _bar(self, areas: Indices, sites: Indices, road_km: Floats) -> Floats:
        """The road km, made infinite where `among` or `limited` bars the pair."""
        allowed = self._allowed_sites()[sites] & (road_km <= self.max_road_km)
        if np.isfinite(self.max_straight_km):
            allowed &= self.straight_km(areas, sites) <= self.max_straight_km
        if np.isfinite(self.max_minutes):
            allowed &= self._minutes(areas, sites, road_km) <= self.max_minutes
        return np.where(allowed, road_km, np.inf)


def _first(sites: Indices, km: Floats, count: int) -> tuple[Indices, Floats]:
    """The first `count` of each row by km and then site, padded with site 0 at infinite km."""
    order = np.lexsort((sites, km), axis=1)[:, :count]
    padding = (0, 0), (0, count - order.shape[1])
    km = np.pad(np.take_along_axis(km, order, axis=1), padding, constant_values=np.inf)
    sites = np.pad(np.take_along_axis(sites, order, axis=1), padding)
    return np.where(np.isfinite(km), sites, 0), km
