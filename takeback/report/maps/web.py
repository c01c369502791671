"""The scene as the JSON that `templates/map.js` draws."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from optimize.problem.arrays import Floats
from optimize.problem.wording import counted
from takeback.report import palette
from takeback.report.formats import item_names
from takeback.report.maps.scene import Scene
from takeback.report.maps.shading import rings
from takeback.results.units import DISTANCE, mass

_DECIMALS = 4  # of a degree: about ten metres


def map_data(scene: Scene) -> dict[str, Any]:
    """Points are [latitude, longitude], as Leaflet wants them."""
    places = _sites(scene) + _processors(scene)
    return {
        "bounds": _points(scene.bounds),
        "unit": DISTANCE.unit.name,
        "squeeze": scene.squeeze,
        "colours": {
            name.lower(): getattr(palette, name)
            for name in ("SITE", "CLOSED", "BORDER", "LAND", "UNMET", "RED", "PROCESSOR")
        }
        | {"bands": palette.BAND_COLOURS},
        "counties": [_county(*row) for row in scene.counties.itertuples(index=False)],
        "shading": [
            {"band": band, "rings": _flat(shapes)} for band, shapes in scene.shading.items()
        ],
        "areas": _areas(scene),
        "places": places,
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
    }


def _sites(scene: Scene) -> list[dict[str, Any]]:
    def facts(site: dict[Any, Any]) -> list[str]:
        standing = {"existing": " (existing)", "barred": " (barred)"}.get(site["status"], "")
        lines = [f"{'Open' if site['open'] else 'Closed'} drop-off site{standing}"]
        lines += [
            f"{label}: {site[key]}"
            for label, key in (("City", "city"), ("County", "county"))
            if site[key]
        ]
        if site["open"] and "collected_kg" in site:
            lines.append(
                f"Collects {mass(site['collected_kg'])} a year from "
                f"{counted(site['residents'], 'resident')}"
            )
        if site["open"]:
            lines.append(
                f"Serves the {site['serves']}"
                if site["serves"]
                else "Serves no county or city rule"
            )
        return lines

    return [
        _place(site, "closed" if not site["open"] else "stand-in" if site["stand_in"] else "open")
        | {
            "facts": facts(site),
            "where": site["city"] or site["county"],
            "size": round(site["size"], 2),
        }
        for site in scene.sites.to_dict("records")
    ]


def _processors(scene: Scene) -> list[dict[str, Any]]:
    if scene.processors.empty:
        return []
    materials = item_names(scene.output, "material")

    def facts(plant: dict[Any, Any]) -> list[str]:
        lines = [f"{'Open' if plant['open'] else 'Closed'} {plant['tier']} processor"]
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
    at = [round(row["lat"], 5), round(row["lon"], 5)]
    return {"name": row["name"], "at": at, "layer": layer, "standIn": bool(row["stand_in"])}
