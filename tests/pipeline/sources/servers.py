"""Loopback servers that behave like the Census server and the live lists, faults included.

with serve() as server:
    server.routes["/list.csv"] = Published(b"name,lat,lon\\n...")
    server.faults["/list.csv"] = [status(500), cut_short(b"...")]  # the next two requests
    server.url("/list.csv")
"""

import csv
import email
import hashlib
import io
import itertools
import json
import math
import struct
import threading
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

REJECTED_PAGE = b"<html><head><title>Request Rejected</title></head><body>Sorry</body></html>"


@dataclass
class Asked:
    method: str
    path: str
    parameters: dict[str, str]
    headers: Message
    body: bytes = b""


@dataclass
class Answer:
    body: bytes = b""
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)
    misbehave: Callable | None = None
    """Writes to the socket in place of a proper reply; given the stream and a stop event."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        parameters = dict(parse_qsl(address.query) + parse_qsl(body.decode()))
        asked = Asked(self.command, address.path, parameters, self.headers, body)
        answer = self.server.answer(asked)
        with suppress(ConnectionError):
            if answer.misbehave:
                answer.misbehave(self.wfile, self.server.stopping)
                return
            self.send_response(answer.status)
            for name, value in ({"Content-Length": len(answer.body)} | answer.headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer.body)

    do_POST = do_GET

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, folder=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder = folder
        self.routes = {}
        self.faults = {}
        self.asked = []
        self.statuses = []
        self.stopping = threading.Event()

    def url(self, path=""):
        return f"http://127.0.0.1:{self.server_port}{path}"

    def answer(self, asked):
        self.asked.append(asked)
        route = self._route(asked.path)
        answer = route(asked) if callable(route) else route
        self.statuses.append(answer.status)
        return answer

    def _route(self, path):
        if self.faults.get(path):
            return self.faults[path].pop(0)
        if path in self.routes:
            return self.routes[path]
        if self.folder and (file := self.folder / path.lstrip("/")).is_file():
            return Published(file.read_bytes())
        return status(404)


@contextmanager
def serve(folder: Path | None = None) -> Iterator[Server]:
    """A running server. Paths without a route are looked up in `folder`, as on a mirror."""
    with Server(folder) as server:
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.stopping.set()
            server.shutdown()


def status(code, **headers):
    """A bare status; `status(429, Retry_After="1")` sets Retry-After."""
    return Answer(b"", code, {name.replace("_", "-"): text for name, text in headers.items()})


def as_json(value, code=200):
    return Answer(json.dumps(value).encode(), code, {"Content-Type": "application/json"})


def web_page():
    return Answer(REJECTED_PAGE, headers={"Content-Type": "text/html"})


def cut_short(body):
    return Answer(body[: len(body) // 2], headers={"Content-Length": str(len(body))})


def unmeasured(body):
    """No Content-Length: the body ends where the connection does."""
    return Answer(misbehave=lambda out, stop: out.write(b"HTTP/1.0 200 OK\r\n\r\n" + body))


def stall(after=b""):
    return Answer(misbehave=lambda out, stop: (out.write(after), stop.wait()))


def trickle(after=b"HTTP/1.0 200 OK\r\n\r\n"):
    """A byte at a time for ever, too often for any read timeout to pass."""

    def drip(out, stop):
        out.write(after)
        while not stop.wait(0.01):
            out.write(b"x")

    return Answer(misbehave=drip)


@dataclass
class Published:
    """A static file. `validator` is "ETag", "Last-Modified" or None."""

    body: bytes
    validator: str | None = "ETag"
    last_modified: str = "Wed, 01 Jan 2025 00:00:00 GMT"

    def __call__(self, asked):
        if self.validator is None:
            return Answer(self.body)
        condition, value = {
            "ETag": ("If-None-Match", f'"{hashlib.sha256(self.body).hexdigest()[:16]}"'),
            "Last-Modified": ("If-Modified-Since", self.last_modified),
        }[self.validator]
        if asked.headers.get(condition) == value:
            return Answer(b"", 304, {self.validator: value})
        return Answer(self.body, 200, {self.validator: value})


def _page(rows, ordered, offset, count):
    # Neither service promises any order unless it is asked for one.
    return (rows if ordered or offset == 0 else rows[::-1])[offset : offset + count]


@dataclass
class ArcGisLayer:
    """Mount at a path that ends in /query. A row's `lat` and `lon` become its geometry."""

    rows: list[dict]
    max_record_count: int = 1000
    honours_out_sr: bool = True
    honours_offset: bool = True
    token: str | None = None
    refuses_paging: bool = False
    lists_ids: bool = False
    hidden: range = range(0)
    """Object ids that a filter drops after the page has been cut."""

    def __call__(self, asked):
        given = asked.parameters
        if given.get("f") != "json":
            return web_page()
        if self.token and asked.headers.get("X-Esri-Authorization") != f"Bearer {self.token}":
            return as_json({"error": {"code": 499, "message": "Token Required", "details": []}})
        if "where" not in given:
            return as_json({"error": {"code": 400, "message": "Invalid query", "details": []}})
        numbered = list(enumerate(self.rows, 1))
        if self.lists_ids and given.get("returnIdsOnly") == "true":
            return as_json({"objectIds": [n for n, _ in numbered[::-1] if n not in self.hidden]})
        if self.refuses_paging and {"resultOffset", "resultRecordCount"} & set(given):
            return as_json({"error": {"code": 400, "message": "Pagination is not supported."}})
        if "objectIds" in given:
            numbered = [(n, row) for n, row in numbered if str(n) in given["objectIds"].split(",")]
        degrees = self.honours_out_sr and given.get("outSR") == "4326"
        offset = int(given.get("resultOffset", 0)) if self.honours_offset else 0
        count = min(int(given.get("resultRecordCount", 10**9)), self.max_record_count)
        rows = _page(numbered, "orderByFields" in given, offset, count)
        page = {
            "objectIdFieldName": "OBJECTID",
            "spatialReference": {"wkid": 4326} if degrees else {"wkid": 102100, "latestWkid": 3857},
            "features": [
                self._feature(number, row, degrees)
                for number, row in rows
                if number not in self.hidden
            ],
        }
        if offset + count < len(numbered):
            page["exceededTransferLimit"] = True
        return as_json(page)

    @staticmethod
    def _feature(number, row, degrees):
        attributes = {"OBJECTID": number} | row
        x, y = attributes.pop("lon", None), attributes.pop("lat", None)
        if x is None:
            return {"attributes": attributes}
        if not degrees:
            x, y = 6378137 * math.radians(x), 6378137 * math.asinh(math.tan(math.radians(y)))
        return {"attributes": attributes, "geometry": {"x": x, "y": y}}


@dataclass
class SocrataDataSet:
    rows: list[dict]
    max_limit: int = 50_000
    honours_offset: bool = True
    token: str | None = None

    def __call__(self, asked):
        given = asked.parameters
        if self.token and asked.headers.get("X-App-Token") != self.token:
            return as_json({"error": True, "message": "Invalid app_token specified"}, 403)
        offset = int(given.get("$offset", 0)) if self.honours_offset else 0
        count = min(int(given.get("$limit", 1000)), self.max_limit)
        return as_json(_page(self.rows, "$order" in given, offset, count))


@dataclass
class OverpassInterpreter:
    """Like the real one, it stamps each answer with a new time."""

    elements: list[dict]
    remark: str | None = None
    _minutes: Iterator[int] = field(default_factory=itertools.count)

    def __call__(self, asked):
        if "[out:json]" not in asked.parameters.get("data", ""):
            return Answer(b'<?xml version="1.0"?>\n<osm version="0.6"></osm>')
        stamp = f"2025-01-01T00:{next(self._minutes) % 60:02}:00Z"
        answer = {"version": 0.6, "osm3s": {"timestamp_osm_base": stamp}, "elements": self.elements}
        return as_json(answer | ({"remark": self.remark} if self.remark else {}))


@dataclass
class BatchGeocoder:
    """The Census Bureau's: a multipart form in, and quoted rows out, in another order."""

    answers: dict[str, list[str]]
    """The fields after the address, by the address without its spaces."""
    most_rows: int = 10_000
    drops: int = 0
    sent: list[list[str]] = field(default_factory=list)

    def __call__(self, asked):
        head = f"Content-Type: {asked.headers['Content-Type']}\n\n".encode()
        parts = email.message_from_bytes(head + asked.body).get_payload()
        form = {part.get_param("name", header="content-disposition"): part for part in parts}
        if "benchmark" not in form or not form["addressFile"].get_filename().endswith(".csv"):
            return status(400)
        text = form["addressFile"].get_payload(decode=True).decode()
        rows = list(csv.reader(io.StringIO(text)))
        if len(rows) > self.most_rows or any(len(row) != 5 for row in rows):
            return status(503)
        rows, self.drops = rows[self.drops :], 0
        self.sent += [row[1:] for row in rows]
        answer = io.StringIO()
        for number, *address in reversed(rows):
            found = self.answers.get(",".join(address).replace(" ", ""), ["No_Match"])
            csv.writer(answer, quoting=csv.QUOTE_ALL).writerow([number, ", ".join(address), *found])
        return Answer(answer.getvalue().encode())


def block_group_table(rows, states=("53",)):
    """Made-up rows in the layout of the Census file."""
    lines = ["\ufeffSTATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE"]
    for state, row in itertools.product(states, range(rows)):
        lines.append(f"{state},001,{row:06},1,100,+47.000000,-120.000000")
    return "".join(f"{line}\n" for line in lines).encode()


def shapefile_zip(features, columns=("STATEFP", "COUNTYFP", "NAME"), parts=("shp", "shx", "dbf")):
    """Enough of a zipped shapefile to pass the content check; it has no shapes."""
    table = struct.pack("<4xIH22x", features, 33 + 32 * len(columns))
    table += b"".join(column.encode().ljust(32, b"\0") for column in columns) + b"\r"
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for part in parts:
            archive.writestr(zipfile.ZipInfo(f"outlines.{part}"), table)
    return content.getvalue()
