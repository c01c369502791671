"""JSON as maps, portals and services give it: GeoJSON, Esri, Socrata, Overpass or plain records."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeline.errors import InputError
from pipeline.tables import limits
from pipeline.tables.esri import esri_attributes, esri_crs, esri_point
from pipeline.tables.grid import Grid, Request, choose_part, grid_of_records
from pipeline.tables.headers import find_header

Record = dict[str, Any]

_DECODER = json.JSONDecoder(parse_constant=str)
_SPACE = re.compile(r"[\s\x1e]*")
_ASSIGNMENT = re.compile(r"(?<![\w$.])([\w$.]{1,80}) *[=( ]\s{0,80}(?=\{|\[\s{0,80}\{)")
_MOST_ASSIGNMENTS = 100
_HALF_A_CHARACTER = re.compile(
    r"(\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w)|\\ud[89a-f]\w\w|\\u0000", re.IGNORECASE
)


def read_json(text: str, request: Request) -> Grid:
    """One document, or one record to a line. Not through GDAL, which follows links in the file."""
    text, documents = _HALF_A_CHARACTER.sub(r"\1", text), []
    position = 0
    try:
        while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
            document, position = _DECODER.raw_decode(text, position)
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{request.label} is not valid JSON ({error}). Export it again.") from None
    return grid_of_json(documents[0] if len(documents) == 1 else documents, request)


def script_data(text: str) -> Record:
    """The lists of records that a script spells out as JSON, by name. Nothing in it is run."""
    text, found = _HALF_A_CHARACTER.sub(r"\1", text), {}
    position = 0
    for number in range(_MOST_ASSIGNMENTS):
        if not (start := _ASSIGNMENT.search(text, position)):
            break
        position = start.end()
        with suppress(ValueError, RecursionError):
            value, position = _DECODER.raw_decode(text, position)
            if _holds_records(value):
                found[start[1] + (f" {number + 1}" if start[1] in found else "")] = value
    return found


def grid_of_json(document: Any, request: Request) -> Grid:
    try:
        return _grid_of(document, request)
    except (TypeError, ValueError, LookupError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f"{request.label} is JSON, but some of its records are damaged. Export it again."
        ) from None


def _grid_of(document: Any, request: Request) -> Grid:
    match document:
        case {"type": "Feature"}:
            return _geojson([document], document, request)
        case {"features": list(features)} if _are_records(features):
            if any("attributes" in feature for feature in features):
                return _esri(document, request)
            return _geojson(features, document, request)
        case {"meta": {"view": {"columns": list(columns)}}, "data": list(rows)}:
            return grid_of_features([_socrata_row(columns, row) for row in rows], None, request)
        case {"elements": list(elements)} if _are_records(elements):
            return _overpass(document, request)
        case list() if _are_records(document):
            if any("properties" in each or "attributes" in each for each in document):
                return _grid_of({"features": document}, request)
            if document and all("features" in each or "featureSet" in each for each in document):
                return _grid_of({str(n): layer for n, layer in enumerate(document, 1)}, request)
            return grid_of_features(document, None, request)
        case dict() if parts := [name for name in document if _holds_records(document[name])]:
            plausible = {name: _may_be_wanted(document[name], request) for name in parts}
            return _grid_of(document[choose_part(parts, "list", request, plausible)], request)
    raise InputError(f"{request.label} holds no list of features. Export it as GeoJSON or CSV.")


def _may_be_wanted(part: Any, request: Request) -> bool:
    if not isinstance(part, list) or {"geometry", "features", "featureSet"} & set(part[0]):
        return True
    headers = list(dict(_cells(part[0])))
    return find_header([headers], request.layout, request.spec.columns)[1] >= 2


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _holds_records(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_records, value.values()))
    return bool(value) and _are_records(value)


def grid_of_features(
    records: Sequence[Record], geometries: Sequence[Any] | None, request: Request
) -> Grid:
    """Records, each with any geometry as GeoJSON has it, in longitude and latitude."""
    limits.check_shape(request.label, len(records), 1, request.layout.max_rows)
    rows = [dict(_cells(record)) for record in records]
    width = len({name for row in rows for name in row})
    limits.check_shape(request.label, len(rows), width, request.layout.max_rows)
    frame = pd.DataFrame(rows, index=range(len(rows)), dtype=object)
    if geometries is None:
        return grid_of_records(frame)
    written = np.array([None if _is_empty(g) else json.dumps(g) for g in geometries], dtype=object)
    shapes = shapely.from_geojson(written, on_invalid="ignore")
    request.findings.flag(
        np.arange(len(records)) + 1,
        pd.notna(written) & shapely.is_missing(shapes),
        lambda _: "its geometry is not valid. A point is its longitude and latitude, in numbers.",
    )
    return grid_of_records(frame, shapes, "EPSG:4326")


def _is_empty(geometry: Any) -> bool:
    """Exports write a missing point as nothing, or with NaN or null for its numbers."""
    if isinstance(geometry, dict) and isinstance(point := geometry.get("coordinates", 0), list):
        return all(number in (None, "NaN", "") for number in point[:2])
    return not geometry or (isinstance(geometry, dict) and geometry.get("coordinates", 0) is None)


def _cells(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each field as a heading and its value, with nested names joined by dots."""
    for field, value in record.items():
        name = f"{prefix}{field}"
        match value:
            case {"type": "Point", "coordinates": [x, y, *_]}:
                yield from _cells({field: {"latitude": y, "longitude": x}}, prefix)
            case {"latitude": y, "longitude": x} if y and x:
                yield name, f"{y}, {x}"  # So that `columns` can name it as the position.
                yield from _cells(value, f"{name}.")
            case dict():
                yield from _cells(value, f"{name}.")
            case str() if field == "human_address" and value.startswith("{"):  # Socrata's.
                yield from _cells(json.loads(value), prefix)
            case int() if abs(value) >= 2**63:
                yield name, str(value)
            case _:
                yield name, None if value == "NaN" else value


def _geojson(features: list[Record], document: Record, request: Request) -> Grid:
    records = []
    for feature in features:
        given = feature.get("properties")
        record = dict(given) if isinstance(given, dict) else {}
        if "id" in feature and not any(name.strip().casefold() == "id" for name in record):
            record["feature id"] = feature["id"]
        records.append(record if "properties" in feature or "geometry" in feature else feature)
    _doubt_a_part(document.get("properties") or document, request)
    grid = grid_of_features(records, [each.get("geometry") for each in features], request)
    match document.get("crs"):
        case {"properties": {"name": name}}:
            return replace(grid, crs=str(name))
        case {"properties": {"code": code}}:
            return replace(grid, crs=f"EPSG:{code}")
    return grid


def _esri(layer: Record, request: Request) -> Grid:
    _doubt_a_part(layer, request)
    shapes = [feature.get("geometry") for feature in layer["features"]]
    grid = grid_of_features(esri_attributes(layer), list(map(esri_point, shapes)), request)
    holders = [layer, *islice(filter(None, shapes), 1)]
    return replace(grid, crs=next(filter(None, map(esri_crs, holders)), None))


def _doubt_a_part(answer: Any, request: Request) -> None:
    if isinstance(answer, dict) and answer.get("exceededTransferLimit"):
        request.findings.warn(
            "is only one page of its layer (exceededTransferLimit), so rows are missing. "
            "Export the whole layer, or name it under [sites.sources]."
        )


def _socrata_row(columns: list[Record], row: list[Any]) -> Record:
    return {
        column["name"]: dict(zip(column["subColumnTypes"], cell, strict=False))
        if "subColumnTypes" in column and isinstance(cell, list)
        else cell
        for column, cell in zip(columns, row, strict=True)
        if column.get("dataTypeName") != "meta_data"
        and not column.get("fieldName", "").startswith(":")
    }


def _overpass(answer: Record, request: Request) -> Grid:
    if "error" in str(answer.get("remark", "")).lower():
        request.findings.warn("the query stopped early, so sites may be missing. Run it again.")
    nodes = {each.get("id"): each for each in answer["elements"] if each.get("type") == "node"}
    records, points = [], []
    for element in answer["elements"]:
        if not (tags := element.get("tags")):
            continue  # Bare nodes are only the corners of ways.
        match element:
            case {"lat": _} | {"center": _}:
                corners = [element.get("center", element)]
            case {"bounds": box}:
                corners = [{"lat": box[f"{m}lat"], "lon": box[f"{m}lon"]} for m in ("min", "max")]
            case _:
                corners = [nodes[node] for node in element.get("nodes", ()) if node in nodes]
        points.append(esri_point({"points": [(each["lon"], each["lat"]) for each in corners]}))
        records.append(
            {
                # Nodes, ways and relations are numbered separately.
                "site_id": f"{element.get('type')}/{element.get('id')}",
                "name": tags.get("name") or tags.get("operator"),
                # Under a prefix, so that a tag such as capacity is not taken for our column.
                "tags": tags,
            }
        )
    return grid_of_features(records, points, request)
