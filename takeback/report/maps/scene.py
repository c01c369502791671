"""What is on the map, in degrees, with longitudes that run on across the antimeridian."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from optimize.problem.arrays import Floats
from takeback.report.formats import flagged_names
from takeback.report.maps.shading import rings, shade
from takeback.report.palette import band_edges_km
from takeback.results.output import Output

_DETAIL = 1 / 6000  # of the region's span: finer outlines only make the file larger
_TOWNS, _ALWAYS_NAMED = ("city", "town"), 3
_FLOW_COLUMNS = ["lon", "lat", "lon_to", "lat_to", "mass_kg"]


@dataclass(frozen=True, eq=False)
class Scene:
    """Tables hold only the rows that have coordinates. `check` has sites and counties alone."""

    output: Output

    @classmethod
    def of(cls, output: Output) -> "Scene | None":
        return cls(output) if output.tables["sites"]["lon"].notna().any() else None

    @cached_property
    def sites(self) -> pd.DataFrame:
        sites = self._located("sites")
        kg = sites.get("collected_kg", pd.Series(0.0, sites.index))
        # A circle's area follows its mass, above a least size that can still be seen.
        size = ((kg / kg.max()) ** 0.5).clip(lower=0.32) if kg.any() else 0.55
        crowding = max(1.0, sites["open"].sum() / 250) ** 0.3
        changes = self.output.summary["kind"] == "run" and "added_sites" in self.output.summary
        added = sites["open"] & (sites["status"] != "existing") & changes
        return sites.assign(name=flagged_names(sites), size=size / crowding, added=added)

    @cached_property
    def towns(self) -> pd.DataFrame:
        """Cities, towns and any other place short of sites, in their order of claim to a name."""
        towns = self._located("places")
        if len(towns):
            towns = towns[
                towns["rule"].isin(_TOWNS)
                | (~towns["met"] & ~towns["rule"].isin(("county", "state")))
            ]
        if towns.empty:
            towns = self._towns_of_sites()
        towns = towns.sort_values("population", ascending=False, kind="stable")
        towns = towns.assign(unmet=~towns["met"].astype(bool))
        first = towns["unmet"] | (np.arange(len(towns)) < _ALWAYS_NAMED)
        return pd.concat([towns[first], towns[~first]])

    @cached_property
    def crossings(self) -> pd.DataFrame:
        table = self.output.tables.get("crossings")
        if table is None or table.empty:
            return pd.DataFrame()
        ends = {key: self._unwrapped(table[key].to_numpy(float)) for key in ("from_lon", "to_lon")}
        return table.assign(**ends)

    @cached_property
    def processors(self) -> pd.DataFrame:
        table = self._located("processors")
        return table.assign(name=flagged_names(table)) if len(table) else table

    @cached_property
    def areas(self) -> pd.DataFrame:
        areas = self._located("areas")
        if areas.empty:
            return areas
        return areas.assign(band=np.searchsorted(band_edges_km(), areas["distance_km"]))

    @cached_property
    def counties(self) -> pd.DataFrame:
        """Those with an `outline`, and whether each has the sites that the law asks for."""
        table, rules = self.output.tables["counties"], self.output.tables["compliance"]
        shapes = np.asarray(table["geometry"], object)
        drawn = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
        shapes = shapely.transform(
            shapes[drawn], lambda xy: np.column_stack([self._unwrapped(xy[:, 0]), xy[:, 1]])
        )
        if len(shapes):
            span = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
            shapes = shapely.make_valid(shapely.simplify(shapes, span * _DETAIL))
        names = table["county"][drawn]
        unmet = rules["place"][(rules["rule"] == "county") & ~rules["met"].astype(bool)]
        return pd.DataFrame({"county": names, "outline": shapes, "unmet": names.isin(unmet)})

    @cached_property
    def shading(self) -> dict[int, list[Floats]]:
        """The rings of each band of distance. Empty where areas must be drawn as dots."""
        outlined = 0 < len(self.counties) == len(self.output.tables["counties"])
        if self.areas.empty or not outlined:
            return {}
        land = shapely.union_all(self.counties["outline"].to_numpy())
        centers, band = self.areas[["lon", "lat"]].to_numpy(), self.areas["band"].to_numpy()
        shapes = shade(centers, band, land, self.squeeze)
        return {band: rings(shape) for band, shape in shapes.items()}

    @cached_property
    def bounds(self) -> Floats:
        """[[west, south], [east, north]] of the region and its primary processors nearby."""
        corners = shapely.bounds(self.counties["outline"].to_numpy()).reshape(-1, 2)
        tables = self.sites, self.areas
        points = np.vstack([corners, *(table[["lon", "lat"]].to_numpy(float) for table in tables)])
        low, high = points.min(axis=0), points.max(axis=0)
        span = max((high - low).max(), 0.02)
        if len(self.processors):
            chosen = self.processors["open"] & (self.processors["tier"] == "primary")
            plants = self.processors.loc[chosen, ["lon", "lat"]].to_numpy()
            near = ((plants > low - span / 4) & (plants < high + span / 4)).all(axis=1)
            points = np.vstack([points, plants[near]])
        margin = np.maximum(0.02 * span, (0.4 * span - np.ptp(points, axis=0)) / 2)
        return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])

    @property
    def squeeze(self) -> float:
        """The length of a degree of longitude here, in degrees of latitude."""
        return max(float(np.cos(np.radians(self.bounds[:, 1].mean()))), 0.05)

    def flows(self, tier: str) -> pd.DataFrame:
        """Straight lines into a tier of processors, summed over products or materials."""
        if self.processors.empty:
            return pd.DataFrame(columns=_FLOW_COLUMNS, dtype=float)
        ends = {"site_id": self.sites.set_index("site_id")} | {
            f"{name}_id": self.processors[self.processors["tier"] == name].set_index("processor_id")
            for name in ("primary", "secondary")
        }
        origin, to = "site_id" if tier == "primary" else "primary_id", f"{tier}_id"
        legs = self.output.tables[f"flows_to_{tier}"].groupby([origin, to])[["mass_kg"]].sum()
        lines = legs.reset_index().join(ends[origin][["lon", "lat"]], on=origin)
        lines = lines.join(ends[to][["lon", "lat"]].add_suffix("_to"), on=to)
        return lines[_FLOW_COLUMNS].dropna()

    def _towns_of_sites(self) -> pd.DataFrame:
        """Where the result has no towns, the sites' own, at the middle of their sites."""
        sites, rules = self.sites[self.sites["city"] != ""], self.output.tables["compliance"]
        by_city = sites.groupby("city")
        towns = by_city[["lon", "lat"]].median().rename_axis("place").reset_index()
        size = by_city["residents"].sum() if "residents" in sites else by_city.size()
        towns = towns.iloc[np.argsort(-size.to_numpy(), kind="stable")]
        short = rules["place"][(rules["rule"] == "city") & ~rules["met"].astype(bool)]
        return towns.assign(rule="city", population=np.nan, met=~towns["place"].isin(short))

    def _located(self, name: str) -> pd.DataFrame:
        if name not in self.output.tables:
            return pd.DataFrame(columns=["lon", "lat"], dtype=float)
        table = pd.DataFrame(self.output.tables[name].drop(columns="geometry", errors="ignore"))
        table = table.dropna(subset=["lon", "lat"])
        return table.assign(lon=self._unwrapped(table["lon"].to_numpy(float)))

    def _unwrapped(self, lon: Floats) -> Floats:
        """Within half a turn of the sites, so that the Aleutians stay beside Alaska."""
        turns = np.radians(self.output.tables["sites"]["lon"].dropna().to_numpy(float))
        middle = np.degrees(np.arctan2(np.sin(turns).sum(), np.cos(turns).sum()))
        return np.asarray(lon - 360 * np.round((lon - middle) / 360))
