"""The protocols of ArcGIS, Socrata and Overpass: paging, and errors sent with status 200."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import parse_qsl

from pipeline.keys.sources import SiteSource
from pipeline.sources.checks import parse_json
from pipeline.sources.client import PASSING_STATUSES, Client
from pipeline.sources.faults import Fault, Passing
from pipeline.sources.records import Record, Records, canonical
from pipeline.sources.transfer import Reply, Request
from pipeline.tables.esri import esri_crs

# A query may wait for a free slot before its own time limit starts.
_OVERPASS_QUEUE_SECONDS = 15
OVERPASS_PAUSE_SECONDS = 30.0

_REPEATS = "sends the same page again and again, so the list cannot be read whole"
_MOST_EMPTY_PAGES = 100
_IDS_IN_A_REQUEST = 150  # Keeps the address under the 2,048 characters that servers allow.


def download_records(client: Client, source: SiteSource, headers: Mapping[str, str]) -> Records:
    """Every record of the list, or a Fault; never a part of it."""
    protocol = {"arcgis": _arcgis, "socrata": _socrata, "overpass": _overpass}[source.kind]
    return protocol(client, source, headers)


def _arcgis(client: Client, source: SiteSource, headers: Mapping[str, str]) -> Records:
    url, given = _split(source.url)
    query = {"outFields": "*", **given} | {
        "where": _both(given.get("where"), source) or "1=1",
        "outSR": "4326",
        "returnGeometry": "true",
        "f": "json",
    }
    for paging in ("resultOffset", "resultRecordCount"):
        query.pop(paging, None)
    layer = _Layer(client, Request(url.removesuffix("/query") + "/query", query, headers))
    try:
        return layer.by_pages(source.page_size)
    except _NoPagingError:
        if (records := layer.by_ids()) is None:
            raise
        return records


class _NoPagingError(Fault):
    """The layer refuses offsets, or ignores them."""


@dataclass(frozen=True)
class _Layer:
    client: Client
    query: Request

    def by_pages(self, size: int) -> Records:
        page = self._ask(resultOffset=0, resultRecordCount=size)
        order = {}
        if page.get("exceededTransferLimit") and (id_field := _object_id_field(page)):
            # Unordered pages can overlap and leave gaps, and only the layer knows its id field.
            order = {"orderByFields": id_field}
            page = self._ask(resultOffset=0, resultRecordCount=size, **order)
        features: dict[str, Record] = {}
        offset = longest = empty_pages = 0
        crs = None
        while True:
            arrived = {canonical(feature): feature for feature in page["features"]}
            if arrived and arrived.keys() <= features.keys():
                raise _NoPagingError(_REPEATS)
            features |= arrived
            crs = crs or esri_crs(page)
            if not page.get("exceededTransferLimit"):
                return Records(list(features.values()), crs)
            # A filter that is applied after paging can empty a page. The ids then settle what
            # there is; without them, the page is stepped over.
            if not arrived and not empty_pages and (records := self.by_ids()) is not None:
                return records
            if empty_pages and not longest and 0 < len(arrived) < size:
                return self.by_pages(len(arrived))  # The steps so far may have been too long.
            empty_pages += not arrived
            if empty_pages > _MOST_EMPTY_PAGES:
                raise Fault("says that there are more features, but sends none")
            # The layer's own maximum may be below the page size that was asked for.
            longest = max(longest, len(page["features"]))
            offset += len(page["features"]) or longest or size
            page = self._ask(resultOffset=offset, resultRecordCount=size, **order)

    def by_ids(self) -> Records | None:
        """None if the layer will not list its object ids, which come without a limit."""
        listed = self.client.fetch(self._request(returnIdsOnly="true"), _arcgis_ids)
        if listed is None:
            return None
        ids, count = sorted(set(listed)), _IDS_IN_A_REQUEST
        features: list[Record] = []
        crs = None
        while len(features) < len(ids):
            asked = ids[len(features) :][:count]
            page = self._ask(objectIds=",".join(map(str, asked)))
            if page.get("exceededTransferLimit") and 0 < len(page["features"]) < len(asked):
                count = len(page["features"])
            elif len(page["features"]) == len(asked):
                features += page["features"]
                crs = crs or esri_crs(page)
            else:
                raise Fault("does not send the features whose ids it lists")
        return Records(features, crs)

    def _ask(self, **more: object) -> Record:
        return self.client.fetch(self._request(**more), _arcgis_page)

    def _request(self, **more: object) -> Request:
        extra = {name: str(value) for name, value in more.items()}
        return replace(self.query, parameters={**self.query.parameters, **extra})


def _arcgis_answer(reply: Reply) -> Record:
    answer = parse_json(reply.body)
    if isinstance(answer, dict) and isinstance(error := answer.get("error"), dict):
        words = " ".join(map(str, [error.get("message", ""), *(error.get("details") or [])]))
        fault = Passing if error.get("code") in PASSING_STATUSES else Fault
        if re.search("pagination|paging|resultOffset|resultRecordCount|order ?by", words, re.I):
            fault = _NoPagingError
        raise fault(f"reported error {error.get('code')}: {words}")
    return answer if isinstance(answer, dict) else {}


def _arcgis_page(reply: Reply) -> Record:
    page = _arcgis_answer(reply)
    if not _is_records(page.get("features")):
        raise Fault("gave no features; the address should end in /FeatureServer/LAYER")
    return page


def _arcgis_ids(reply: Reply) -> list[int] | None:
    try:
        answer = _arcgis_answer(reply)
    except Passing:
        raise
    except Fault:
        return None
    ids = answer.get("objectIds")
    is_whole = isinstance(ids, list) and not answer.get("exceededTransferLimit")
    return ids if is_whole and all(isinstance(each, int) for each in ids or ()) else None


def _object_id_field(page: Record) -> str | None:
    # Map services name it only among their fields.
    ids = (f["name"] for f in page.get("fields") or [] if f.get("type") == "esriFieldTypeOID")
    return page.get("objectIdFieldName") or next(ids, None)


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
        busy_pause_seconds=OVERPASS_PAUSE_SECONDS,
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
