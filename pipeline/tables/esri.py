"""Esri's JSON, as a service sends it and as people save it. Imports nothing heavy."""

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
