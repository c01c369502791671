"""Which way of measuring a study asks for, and what it needs: land, crossings and roads."""

from typing import TYPE_CHECKING, Literal

from pipeline.distances.crossings import study_crossings
from pipeline.distances.land import Land
from pipeline.distances.reach import Reach
from pipeline.distances.routes import Routes, crossings_table
from pipeline.keys.distances import Distances
from pipeline.region.territory import Territory
from pipeline.sphere import Floats

if TYPE_CHECKING:
    from pipeline.distances.roads.routing import Roads

Method = Literal["straight_line", "water", "roads"]


class Router:
    """The settings must name their road file by its path, downloaded or not."""

    def __init__(self, settings: Distances, territory: Territory) -> None:
        self.settings = settings
        self.land = Land.of(territory)
        self.crossings = crossings_table()
        self.notes: list[str] = []
        self.roads: Roads | None = None
        if settings.method == "water" or settings.road_file:
            self.crossings, self.notes = study_crossings(settings, territory, self.land)
        if settings.road_file:
            from pipeline.distances.roads import routing

            self.roads = routing.Roads(settings, territory, self.land, self.crossings)

    @property
    def method(self) -> Method:
        """Water is avoided only where crossings are known: else every bridge would be missed."""
        if self.roads:
            return "roads"
        return "water" if self.land and len(self.crossings) else "straight_line"

    def routes(self, origins: Floats, destinations: Floats) -> Routes | None:
        """None where every trip is a straight line."""
        if self.roads:
            return self.roads.routes(origins, destinations)
        if self.land and self.method == "water":
            from pipeline.distances.water import around_water

            return around_water(self.land, self.crossings, origins, destinations, self.settings)
        return None

    def reach(self, areas: Floats, sites: Floats, routes: Routes | None) -> Reach:
        circuity, pace = self.settings.circuity, self.settings.minutes_per_km
        return Reach(areas, sites, circuity, routes=routes, minutes_per_km=pace)
