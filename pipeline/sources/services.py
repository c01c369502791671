"""The protocols of ArcGIS, Socrata and Overpass: paging, and errors sent with status 200."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

from pipeline.keys.sources import SiteSource
from pipeline.sources.checks import parse_json
from pipeline.sources.client import PASSING_STATUSES, Client
from pipeline.sources.faults import Fault, Passing
from pipeline.sources.records import Record, Records, canonical
from pipeline.sources.transfer import Reply, Request

_REPEATS = "sends the same page again and again, so the list cannot be read whole"

# A query may wait for a free slot before its own time limit starts.
_OVERPASS_QUEUE_SECONDS = 15


def download_records(client: Client, source: SiteSource, headers: Mapping[str, str]) -> Records:
    """Every record of the list, or a Fault; never a part of it."""
    protocol = {"arcgis": _arcgis, "socrata": _socrata, "overpass": _overpass}[source.kind]
    return protocol(client, source, headers)


def _arcgis(client: Client, source: SiteSource, headers: Mapping[str, str]) -> Records:
    url, given = _split(source.url)
    if not url.endswith("/query"):
        url += "/query"
    query = {"outFields": "*", **given} | {
        "where": _both(given.get("where"), source) or "1=1",
        "outSR": "4326",
        "returnGeometry": "true",
        "resultRecordCount": str(source.page_size),
        "f": "json",
    }

    def page_at(offset: int) -> Record:
        request = Request(url, query | {"resultOffset": str(offset)}, headers)
        return client.fetch(request, _arcgis_page)

    page = page_at(0)
    if page.get("exceededTransferLimit") and (id_field := _object_id_field(page)):
        # Unordered pages can overlap and leave gaps, and only the layer knows its id field.
        query["orderByFields"] = id_field
        page = page_at(0)
    crs = _arcgis_crs(page)
    features: dict[str, Record] = {}
    offset = 0
    while True:
        arrived = {canonical(feature): feature for feature in page["features"]}
        if arrived and arrived.keys() <= features.keys():
            raise Fault(_REPEATS)
        features |= arrived
        if not page.get("exceededTransferLimit"):
            return Records(list(features.values()), crs)
        if not arrived:
            raise Fault("says that there are more features, but sends none")
        # The layer's own maximum may be below the page size that was asked for.
        offset += len(page["features"])
        page = page_at(offset)


def _arcgis_page(reply: Reply) -> Record:
    page = parse_json(reply.body)
    if isinstance(page, dict) and isinstance(error := page.get("error"), dict):
        words = " ".join(map(str, [error.get("message", ""), *(error.get("details") or [])]))
        fault = Passing if error.get("code") in PASSING_STATUSES else Fault
        raise fault(f"reported error {error.get('code')}: {words}")
    if not (isinstance(page, dict) and _is_records(page.get("features"))):
        raise Fault("gave no features; the address should end in /FeatureServer/LAYER")
    return page


def _object_id_field(page: Record) -> str | None:
    # Map services name it only among their fields.
    ids = (f["name"] for f in page.get("fields") or [] if f.get("type") == "esriFieldTypeOID")
    return page.get("objectIdFieldName") or next(ids, None)


def _arcgis_crs(page: Record) -> str | None:
    """What the layer says that it sent, since not every server honours outSR."""
    reference = page.get("spatialReference") or {}
    wkid = reference.get("latestWkid") or reference.get("wkid")
    if not isinstance(wkid, int):
        return reference.get("wkt")
    # Codes beyond EPSG's range are Esri's own, such as 102100 for Web Mercator.
    return f"EPSG:{wkid}" if wkid < 32768 else f"ESRI:{wkid}"


def _socrata(client: Client, source: SiteSource, headers: Mapping[str, str]) -> Records:
    url, given = _split(source.url)
    # Without a total order, pages can overlap and leave gaps.
    query = given | {"$order": ":id", "$limit": str(source.page_size)}
    if where := _both(given.get("$where"), source):
        query["$where"] = where
    rows: list[Record] = []
    pages_seen = set()
    # A short page may be the server's cap rather than the end. Only an empty one is sure.
    while page := client.fetch(
        Request(url, query | {"$offset": str(len(rows))}, headers), _socrata_page
    ):
        if (text := canonical(page)) in pages_seen:
            raise Fault(_REPEATS)
        pages_seen.add(text)
        # Fields that start with a colon are the platform's: timestamps and computed regions.
        rows += [{k: v for k, v in row.items() if not k.startswith(":")} for row in page]
    return Records(rows)


def _socrata_page(reply: Reply) -> list[Record]:
    page = parse_json(reply.body)
    if isinstance(page, dict) and "message" in page:
        raise Fault(f"reported an error: {page['message']}")
    if not _is_records(page):
        raise Fault("gave no rows; the address should end in /resource/ID.json")
    return list(page)


def _overpass(client: Client, source: SiteSource, headers: Mapping[str, str]) -> Records:
    query = (source.query or "").strip()
    if not re.search(r"\[\s*out\s*:", query):
        has_settings = query.startswith("[")
        query = f"[out:json]{'' if has_settings else ';'}{query}"
    limit = re.search(r"\[\s*timeout\s*:\s*(\d+)", query)
    request = Request(
        source.url,
        headers=headers,
        form={"data": query},
        thinking_seconds=int(limit[1]) + _OVERPASS_QUEUE_SECONDS if limit else 0,
    )
    kept = ("type", "id", "lat", "lon", "center", "bounds", "tags")
    return Records(
        [
            {key: element[key] for key in kept if key in element}
            for element in client.fetch(request, _overpass_elements)
            if element.get("tags")  # Bare nodes are only the corners of ways.
        ]
    )


def _overpass_elements(reply: Reply) -> list[Record]:
    if b"<osm " in reply.body[:200]:
        raise Fault("answered in XML; start the query with [out:json]")
    answer = parse_json(reply.body)
    if not (isinstance(answer, dict) and _is_records(answer.get("elements"))):
        raise Fault("gave no elements; the address should end in /api/interpreter")
    # A query that ran out of time or memory still has status 200, and some of its elements.
    if "error" in str(answer.get("remark", "")).lower():
        raise Fault(f"stopped early: {answer['remark']}")
    return list(answer["elements"])


def _split(url: str) -> tuple[str, dict[str, str]]:
    """Addresses copied from a portal carry parameters, which must not be sent twice."""
    base, _, query = url.partition("#")[0].partition("?")
    return base.rstrip("/"), dict(parse_qsl(query))


def _both(in_url: str | None, source: SiteSource) -> str | None:
    in_study = source.where if isinstance(source.where, str) else None
    return f"({in_url}) AND ({in_study})" if in_url and in_study else in_url or in_study


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)
