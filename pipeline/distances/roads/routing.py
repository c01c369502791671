"""Routes on a road file: drives, the estimate where the file cannot say, and ferries between."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from pipeline.distances.crossings import with_mapped_ferries
from pipeline.distances.hubs import Hubs, Steps, best_routes
from pipeline.distances.land import Land, Plane
from pipeline.distances.roads.joining import Joiner
from pipeline.distances.roads.network import RoadNetwork
from pipeline.distances.roads.road_map import RoadMap
from pipeline.distances.routes import Routes, ends_of
from pipeline.distances.water import around_water
from pipeline.doubts import Doubt
from pipeline.errors import InputError
from pipeline.keys.distances import Distances
from pipeline.region.territory import Territory
from pipeline.sphere import Floats, haversine_km, points_of
from pipeline.tables import road_files
from pipeline.tables.findings import quote_all

_LEAST_SHARE = 1 / 3  # of the residents that a file covers, and of its lines that are on land
_AT_THE_ROAD_KM = 0.1
_AREAS_TO_JUDGE_BY = 50
_SAMPLES = 2_000

Matrix = NDArray[np.float32]


class Roads:
    def __init__(
        self, settings: Distances, territory: Territory, land: Land | None, crossings: pd.DataFrame
    ) -> None:
        assert settings.road_file is not None
        self._settings, self._territory, self._land = settings, territory, land
        self._label, lines = settings.road_file.name, road_files.read(settings.road_file)
        center = Plane.about(lines.points)
        road_map = RoadMap(lines, land.plane if land else center)
        self._network = RoadNetwork(lines, road_map, settings)
        frontage = lines.lines["frontage"].to_numpy(bool)
        self.join = Joiner(road_map, self._network.spans(land), frontage, land).join
        self.notes, self.credits = lines.notes + self._network.notes, lines.credits
        self._refuse_another_region(center)
        self._refuse_lines_at_sea(road_map)

        self._bridges = crossings[crossings["kind"] == "bridge"]
        ferries = with_mapped_ferries(crossings, self._network.ferries)
        # A ferry that sails out of the file, as to Alaska, is of no use: nothing meets it there.
        lost = self.join(ends_of(ferries)).beyond
        if land is not None:
            lost &= land.footing(ends_of(ferries)).adrift
        self._ferries = ferries.iloc[np.flatnonzero(~(lost[::2] | lost[1::2]))]

    def routes(self, origins: Floats, destinations: Floats) -> Routes:
        settings, docks = self._settings, ends_of(self._ferries)
        starts, ends = np.vstack([origins, docks]), np.vstack([destinations, docks])
        km, minutes = self._without_ferries(starts, ends)

        def steps(rows: slice, columns: slice, first_start: int) -> Steps:
            estimate_km = settings.circuity * haversine_km(starts[rows, None], ends[columns])
            step_km = _filled(km[rows, columns], estimate_km)
            step_minutes = _filled(minutes[rows, columns], estimate_km * settings.minutes_per_km)
            start, end = np.nonzero(np.isfinite(step_km))
            return Steps(first_start + start, end, step_km[start, end], step_minutes[start, end])

        # A dock is two hubs, to board at and to land at, so every way through them is by ferry.
        count = len(docks)
        homes, landings = slice(len(origins)), slice(len(origins), None)
        goals, boardings = slice(len(destinations)), slice(len(destinations), None)
        hubs = Hubs(
            2 * count,
            steps(homes, boardings, 0),
            steps(landings, boardings, count),
            steps(landings, goals, count),
            self._ferries.reset_index(drop=True),
            count + (np.arange(count) ^ 1),
        )
        return best_routes(km[homes, goals], minutes[homes, goals], hubs, settings)

    def unserved(self, facilities: pd.DataFrame) -> list[str]:
        """Notes on the areas and facilities that the roads do not reach."""
        areas = self._territory.areas
        names = dict(self._territory.counties[["county_id", "county"]].to_numpy())
        county = np.array([names.get(*ids) for ids in areas[["county_id", "area_id"]].to_numpy()])
        notes: list[str] = []
        for kind, places in (("areas", areas.assign(name=county)), ("facilities", facilities)):
            joins = self.join(points_of(places))
            roadless = np.isinf(joins.off_km) & ~joins.beyond & places["lat"].notna().to_numpy()
            # A plant in another state is to be expected. Residents beyond the file are not.
            for rows, is_doubt, words in (
                (joins.beyond, kind == "areas", "beyond its extent, which get the estimate"),
                (roadless, False, "on land where it has no road, which get the estimate"),
                (joins.cut_off, True, "on roads that it leaves cut off, far from any other"),
            ):
                if rows.any():
                    named = quote_all(places["name"][rows].unique())
                    text = f"{self._label}: {kind} {words} ({rows.sum():,}): {named}."
                    notes.append(Doubt(text) if is_doubt else text)
        return notes

    def _without_ferries(self, starts: Floats, ends: Floats) -> tuple[Matrix, Matrix]:
        """Km and minutes, as in `Routes`: the estimate first, and then the drives over it."""
        circuity = self._settings.circuity
        if self._land is None:
            km, minutes = np.full((2, len(starts), len(ends)), np.nan, np.float32)
            start_mass, end_mass = np.zeros(len(starts), np.intp), np.zeros(len(ends), np.intp)
        else:
            estimate = around_water(self._land, self._bridges, starts, ends, self._settings)
            km, minutes = estimate.km, estimate.minutes
            start_mass, end_mass = self._land.footing(starts).mass, self._land.footing(ends).mass

        leaving, arriving, local_km = self.join(starts), self.join(ends), self._local_km()
        start_km = np.maximum(leaving.off_km - _AT_THE_ROAD_KM, 0)[:, None]
        end_km = np.maximum(arriving.off_km - _AT_THE_ROAD_KM, 0)
        for batch, drive_km, drive_minutes in self._network.drives(leaving, arriving):
            estimate_km = _filled(
                km[:, batch], circuity * haversine_km(starts[:, None], ends[batch])
            )
            # A trip that is short beside the way to the road and back has no need of the road.
            near_km = np.maximum(2 * (start_km + end_km[batch]), local_km)
            driven = (estimate_km > circuity * near_km) | (drive_km < estimate_km)
            # The study may know a bridge that the file lacks.
            driven &= np.isfinite(drive_km) | (start_mass[:, None] == end_mass[batch])
            km[:, batch] = np.where(driven, drive_km, km[:, batch])
            minutes[:, batch] = np.where(driven, drive_minutes, minutes[:, batch])
        return km, minutes

    def _local_km(self) -> float:
        """On a layer that leaves out the streets, trips up to this long are made on them."""
        off_km = self.join(points_of(self._territory.areas)).off_km
        off_km = off_km[np.isfinite(off_km)]
        if len(off_km) < _AREAS_TO_JUDGE_BY:
            return 0.0
        return 6 * max(float(np.median(off_km)) - _AT_THE_ROAD_KM, 0.0)

    def _refuse_another_region(self, center: Plane) -> None:
        areas = self._territory.areas.dropna(subset=["lat", "lon"])
        if areas.empty:
            raise InputError("distances.roads needs coordinates. Give the areas lat and lon.")
        share = np.average(~self.join(points_of(areas)).beyond, weights=areas["population"] + 1e-9)
        if share < _LEAST_SHARE:
            raise InputError(
                f"{self._label} covers {share:.0%} of the residents of {self._territory.label}: "
                f"its roads lie around {center.lat:.1f}, {center.lon:.1f}. "
                "Give a road file for the whole region."
            )

    def _refuse_lines_at_sea(self, road_map: RoadMap) -> None:
        if self._land is None:
            return
        west, south, east, north = shapely.total_bounds(self._land.masses)
        places = road_map.vertices
        places = places[((places > (west, south)) & (places < (east, north))).all(axis=1)]
        places = places[:: 1 + len(places) // _SAMPLES]
        dry = shapely.STRtree(shapely.points(places)).query(self._land.masses, "intersects")
        if dry.shape[1] < _LEAST_SHARE * len(places):
            raise InputError(
                f"{self._label} holds no roads: its lines lie mostly on water. Give a layer of "
                "roads, and put ferries in distances.crossings."
            )


def _filled(routed: Matrix, estimate: Floats) -> Floats:
    return np.where(np.isnan(routed), estimate, routed)
