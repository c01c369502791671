"""Which way of measuring a study asks for, and what it needs: land, crossings and roads."""

from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from pipeline.distances.crossings import study_crossings
from pipeline.distances.land import Land
from pipeline.distances.reach import Reach
from pipeline.distances.routes import Routes, crossings_table
from pipeline.doubts import Doubt
from pipeline.errors import InputError
from pipeline.keys.distances import Distances
from pipeline.region.territory import Territory
from pipeline.sphere import Floats, points_of
from pipeline.tables.findings import quote_all

if TYPE_CHECKING:
    from pipeline.distances.roads import RoadNetwork

Method = Literal["straight_line", "water", "roads"]

_LEAST_SHARE_COVERED = 1 / 3


class Router:
    """The settings must name their road file by its path, downloaded or not."""

    def __init__(self, settings: Distances, territory: Territory) -> None:
        self.settings, self._territory = settings, territory
        self.land = Land.of(territory)
        self.crossings = crossings_table()
        self.notes: list[str] = []
        self.credits: list[str] = []
        self._network: RoadNetwork | None = None
        if settings.method == "water" or settings.road_file:
            self.crossings, self.notes = study_crossings(settings, territory, self.land)
        if settings.road_file:
            from pipeline.distances import roads
            from pipeline.tables import road_files

            lines = road_files.read(settings.road_file)
            self._network = roads.RoadNetwork(lines, self.land, settings)
            self.notes += self._network.notes
            self.credits = lines.credits
            self._refuse_another_region(self._network)

    @cached_property
    def method(self) -> Method:
        """Water is avoided only where crossings are known: else every bridge would be missed."""
        if self._network:
            return "roads"
        return "water" if self.land and len(self.crossings) else "straight_line"

    def routes(self, origins: Floats, destinations: Floats) -> Routes | None:
        """None where every trip is a straight line."""
        if self._network:
            from pipeline.distances.on_roads import local_km, on_roads

            near_km = local_km(self._network, points_of(self._territory.areas))
            return on_roads(
                self._network,
                self.land,
                self.crossings,
                origins,
                destinations,
                self.settings,
                near_km,
            )
        if self.land and self.method == "water":
            from pipeline.distances.water import around_water

            return around_water(self.land, self.crossings, origins, destinations, self.settings)
        return None

    def reach(self, areas: Floats, sites: Floats, routes: Routes | None) -> Reach:
        circuity, pace = self.settings.circuity, self.settings.minutes_per_km
        return Reach(areas, sites, circuity, routes=routes, minutes_per_km=pace)

    def off_the_roads(self, areas: pd.DataFrame, *facilities: pd.DataFrame) -> list[str]:
        """Notes on the places that the road file does not serve."""
        if not (self._network and self.settings.road_file):
            return []
        notes: list[str] = []
        for places in (areas.assign(name=areas["area_id"]), pd.concat(facilities)):
            joins, of_areas = self._network.join(points_of(places)), "area_id" in places
            roadless = np.isinf(joins.off_km) & ~joins.beyond & places["lat"].notna().to_numpy()
            # A plant in another state is to be expected. Residents beyond the file are not.
            for rows, is_doubt, words in (
                (joins.beyond, of_areas, "beyond its extent, which get the estimate"),
                (roadless, False, "on land where it has no road, which get the estimate"),
                (joins.cut_off, True, "on roads that it leaves cut off, far from any other"),
            ):
                if rows.any():
                    text = (
                        f"{self.settings.road_file.name}: {'areas' if of_areas else 'facilities'} "
                        f"{words} ({rows.sum():,}): {quote_all(places['name'][rows])}."
                    )
                    notes.append(Doubt(text) if is_doubt else text)
        return notes

    def _refuse_another_region(self, network: "RoadNetwork") -> None:
        assert self.settings.road_file is not None
        areas = self._territory.areas.dropna(subset=["lat", "lon"])
        if areas.empty:
            raise InputError("distances.roads needs coordinates. Give the areas lat and lon.")
        share = np.average(
            ~network.join(points_of(areas)).beyond, weights=areas["population"] + 1e-9
        )
        if share < _LEAST_SHARE_COVERED:
            raise InputError(
                f"{self.settings.road_file.name} covers {share:.0%} of the residents of "
                f"{self._territory.label}: its roads lie around {network.center[0]:.1f}, "
                f"{network.center[1]:.1f}. Give a road file for the whole region."
            )
