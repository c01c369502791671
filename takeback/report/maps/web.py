"""The scene as the JSON that `templates/map.js` draws."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from optimize.problem.arrays import Floats
from optimize.problem.wording import counted
from takeback.report import palette
from takeback.report.formats import capital, item_names
from takeback.report.maps.scene import Scene
from takeback.report.maps.shading import rings
from takeback.results.units import DISTANCE, distance, mass

_DECIMALS = 4  # of a degree: about ten meters
# In the public domain. OpenStreetMap's servers refuse a page that is opened from a file.
_STREETS_HOST = "https://basemap.nationalmap.gov"
_STREETS_PATH = "/arcgis/rest/services/USGSTopo/MapServer/tile/{z}/{y}/{x}"
_MOST_COUNTIES = 3


def map_data(scene: Scene) -> dict[str, Any]:
    """Points are [latitude, longitude], as Leaflet wants them."""
    places = _sites(scene) + _processors(scene)
    return {
        "bounds": _points(scene.bounds),
        "unit": DISTANCE.unit.name,
        "squeeze": scene.squeeze,
        "colors": {
            name.lower(): getattr(palette, name)
            for name in (
                "SITE",
                "CLOSED",
                "BORDER",
                "LAND",
                "UNMET",
                "RED",
                "PROCESSOR",
                "ADDED",
                "SERVED",
                "CROSSING",
            )
        }
        | {"bands": palette.BAND_COLORS},
        "counties": [_county(*row) for row in scene.counties.itertuples(index=False)],
        "shading": [
            {"band": band, "rings": _flat(shapes)} for band, shapes in scene.shading.items()
        ],
        "areas": _areas(scene),
        "places": places,
        "changed": bool(scene.sites["added"].any()),
        "towns": _towns(scene),
        "crossings": _crossings(scene),
        "streets": _STREETS_HOST + _STREETS_PATH,
        "streets_host": _STREETS_HOST,
        "layers": sorted({place["layer"] for place in places}),
        "flows": {
            tier: scene.flows(tier)[["lat", "lon", "lat_to", "lon_to", "mass_kg"]]
            .round(_DECIMALS)
            .to_numpy()
            .tolist()
            for tier in ("primary", "secondary")
        },
    }


def _points(lon_lat: Floats) -> list[list[float]]:
    return list(lon_lat[:, ::-1].round(_DECIMALS).tolist())


def _flat(outlines: list[Floats]) -> list[list[float]]:
    """Each ring as latitude, longitude, latitude, and so on: far quicker to write than pairs."""
    return [ring[:, ::-1].round(_DECIMALS).ravel().tolist() for ring in outlines]


def _county(name: str, outline: shapely.Geometry, unmet: bool) -> dict[str, Any]:
    parts = shapely.get_parts(outline)
    mainland = parts[shapely.area(parts).argmax()]
    return {
        "name": name,
        "rings": _flat(rings(outline)),
        "middle": _points(shapely.get_coordinates(mainland.representative_point()))[0],
        "width": round(mainland.bounds[2] - mainland.bounds[0], _DECIMALS),
        "unmet": bool(unmet),
    }


def _areas(scene: Scene) -> dict[str, Any] | None:
    """Column by column, which is compact enough for the largest state."""
    areas = scene.areas
    if areas.empty:
        return None
    county, counties = pd.factorize(areas["county"].fillna(""))
    return {
        "lat": areas["lat"].round(_DECIMALS).tolist(),
        "lon": areas["lon"].round(_DECIMALS).tolist(),
        "band": areas["band"].tolist(),
        "people": areas["population"].round().astype(int).tolist(),
        "drive": (areas["distance_km"] / DISTANCE.unit.size).round(1).tolist(),
        "site": pd.Index(scene.sites["site_id"]).get_indexer(pd.Index(areas["site_id"])).tolist(),
        "county": county.tolist(),
        "counties": counties.tolist(),
    } | {
        name: areas[column].fillna(0).astype(float).round().astype(int).tolist()
        for name, column in (("minutes", "minutes"), ("ferry", "by_ferry"))
        if column in areas
    }


def _towns(scene: Scene) -> list[dict[str, Any]]:
    def facts(town: dict[Any, Any]) -> list[str]:
        lines = [capital(town["rule"].replace("_", " ")) + (", short of sites" * town["unmet"])]
        if not np.isnan(town["population"]):
            lines.append(f"Residents: {town['population']:,.0f}")
        if "required" in town:
            asked = f", where the law asks for {town['required']:,}" if town["required"] else ""
            lines.append(f"Open sites: {town['found']:,}{asked}")
        return lines

    return [
        {"name": town["place"], "at": _at(town), "unmet": town["unmet"], "facts": facts(town)}
        for town in scene.towns.to_dict("records")
    ]


def _crossings(scene: Scene) -> list[dict[str, Any]]:
    return [
        {
            "ends": [_at(each, "from_"), _at(each, "to_")],
            "ferry": each["kind"] == "ferry",
            "words": f"{each['name']} ({each['kind']}): {counted(each['residents'], 'resident')}",
        }
        for each in scene.crossings.to_dict("records")
    ]


def _served(scene: Scene) -> dict[str, tuple[list[int], list[str]]]:
    """By site, the rows of the areas that it serves, and who they are in words."""
    if scene.areas.empty:
        return {}
    trips, areas = scene.output.tables["assignments"], scene.areas
    share = (trips["share"] / trips.groupby("area_id")["share"].transform("sum")).to_numpy()
    row = pd.Index(areas["area_id"]).get_indexer(pd.Index(trips["area_id"]))
    people = np.where(row < 0, 0, share * areas["population"].to_numpy()[row])
    county, counties = pd.factorize(areas["county"].fillna(""))
    km, served = trips["distance_km"].to_numpy(), {}
    for site, own in trips.groupby("site_id").indices.items():
        if not len(own := np.asarray(own)[people[own] > 0]):
            continue
        by_county = np.bincount(county[row[own]], people[own])
        largest = np.argsort(-by_county, kind="stable")[: np.count_nonzero(by_county)]
        named = [f"{counties[each] or 'no county'} {by_county[each]:,.0f}" for each in largest]
        more = ", and others" if len(named) > _MOST_COUNTIES else ""
        lines = [f"By county: {'; '.join(named[:_MOST_COUNTIES])}{more}"] if any(counties) else []
        mean, longest = np.average(km[own], weights=people[own]), km[own].max()
        lines.append(f"They drive {distance(mean)} on average, and {distance(longest)} at most")
        served[str(site)] = np.unique(row[own]).tolist(), lines
    return served


def _sites(scene: Scene) -> list[dict[str, Any]]:
    served = _served(scene)

    def layer(site: dict[Any, Any]) -> str:
        if not site["open"]:
            return "closed"
        return "stand-in" if site["stand_in"] else "added" if site["added"] else "open"

    def facts(site: dict[Any, Any]) -> list[str]:
        standing = {"existing": " (existing)", "barred": " (barred)"}.get(site["status"], "")
        kind = "New drop-off site" if site["added"] else "Open drop-off site"
        lines = [f"{kind if site['open'] else 'Drop-off site, not in use'}{standing}"]
        labels = {"city": "City", "county": "County"}
        if where := [f"{label}: {site[key]}" for key, label in labels.items() if site[key]]:
            lines.append(". ".join(where))
        if site["open"] and "collected_kg" in site:
            lines.append(
                f"Collects {mass(site['collected_kg'])} a year from "
                f"{counted(site['residents'], 'resident')}"
            )
            lines += served.get(site["site_id"], ([], []))[1]
        if site["open"]:
            lines.append(
                f"Serves the {site['serves']}"
                if site["serves"]
                else "Serves no county or city rule"
            )
        return lines

    return [
        _place(site, layer(site))
        | {
            "facts": facts(site),
            "where": site["city"] or site["county"],
            "size": round(site["size"], 2),
            "added": site["added"],
            "served": served.get(site["site_id"], ([], []))[0],
        }
        for site in scene.sites.to_dict("records")
    ]


def _processors(scene: Scene) -> list[dict[str, Any]]:
    if scene.processors.empty:
        return []
    materials = item_names(scene.output, "material")

    def facts(plant: dict[Any, Any]) -> list[str]:
        lines = [f"{capital(plant['tier'])} processor{'' if plant['open'] else ', not in use'}"]
        if plant["process"]:
            lines.append(f"Process: {plant['process'].replace('_', '-')}")
        if plant["accepts"]:
            accepted = (key.strip() for key in plant["accepts"].split(";"))
            lines.append(f"Accepts: {', '.join(materials.get(key, key) for key in accepted)}")
        if plant["open"]:
            lines.append(f"Receives {mass(plant['received_kg'])} a year")
        if not np.isnan(plant["capacity_kg"]):
            lines.append(f"Capacity: {mass(plant['capacity_kg'])} a year")
        return lines

    return [
        _place(plant, plant["tier"] if plant["open"] else "idle")
        | {"facts": facts(plant), "tier": plant["tier"]}
        for plant in scene.processors.to_dict("records")
    ]


def _place(row: dict[Any, Any], layer: str) -> dict[str, Any]:
    return {"name": row["name"], "at": _at(row), "layer": layer, "standIn": bool(row["stand_in"])}


def _at(row: dict[Any, Any], end: str = "") -> list[float]:
    return [round(row[f"{end}lat"], 5), round(row[f"{end}lon"], 5)]
