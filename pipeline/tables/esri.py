"""Esri's JSON, as a service sends it and as people save it. Imports nothing heavy."""

import re
from collections.abc import Mapping
from typing import Any


def esri_crs(holder: Mapping[str, Any]) -> str | None:
    """The coordinate system that a layer or a shape declares. Not every server honors outSR."""
    match holder.get("spatialReference"):
        case {"latestWkid": int(wkid)} | {"wkid": int(wkid)}:
            # Codes beyond EPSG's range are Esri's own, such as 102100 for Web Mercator.
            return f"EPSG:{wkid}" if wkid < 32768 else f"ESRI:{wkid}"
        case {"wkt": str(wkt)}:
            return wkt
    return None


def esri_point(geometry: object) -> dict[str, Any] | None:
    """As GeoJSON. A site is small enough for the middle of its bounds to stand for an outline."""
    match geometry:
        case {"x": str(x), "y": str(y)} if re.fullmatch(r"(-?\d+(\.\d+)?,){2}", f"{x},{y},"):
            return {"type": "Point", "coordinates": [float(x), float(y)]}
        case {"x": x, "y": y}:
            return {"type": "Point", "coordinates": [x, y]}
        case {"rings": [corners, *_]} | {"paths": [corners, *_]} | {"points": corners} if corners:
            axes = [[float(corner[axis]) for corner in corners] for axis in (0, 1)]
            return {"type": "Point", "coordinates": [(min(a) + max(a)) / 2 for a in axes]}
    return None


def esri_attributes(layer: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each feature's fields, with the words that the layer gives for its codes."""
    words = {
        (field["name"], coded["code"]): coded["name"]
        for field in layer.get("fields") or []
        for coded in (field.get("domain") or {}).get("codedValues", [])
    }
    return [
        {
            name: words.get((name, value), value) if isinstance(value, int | str) else value
            for name, value in (feature.get("attributes") or {}).items()
        }
        for feature in layer["features"]
    ]
