import gzip
import io
import logging
import socket
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from pipeline.errors import SourceError
from pipeline.sources import census, client
from tests.pipeline.sources import servers
from tests.pipeline.sources.servers import Answer, Published, status

AREAS, COUNTIES = census.block_groups("53"), census.county_outlines()
AREAS_PATH, COUNTIES_PATH = (f"/{wanted.addresses[0]}" for wanted in (AREAS, COUNTIES))
TABLE, ZIP = servers.block_group_table(20), servers.shapefile_zip(3)
HEADERS = b"HTTP/1.0 200 OK\r\nContent-Length: 9999\r\n\r\n"

FAULTS = {
    "403": (AREAS, status(403), "403 Forbidden"),
    "429": (AREAS, status(429, Retry_After="0"), "429 Too Many"),
    "429 for hours": (AREAS, status(429, Retry_After="7200"), "wait of 7,200 s"),
    "500": (AREAS, status(500), "500 Internal"),
    "stall": (AREAS, servers.stall(), "silent"),
    "stall in the body": (AREAS, servers.stall(HEADERS), "silent"),
    "trickled body": (AREAS, servers.trickle(), "deadline_seconds"),
    "trickled header": (AREAS, servers.trickle(b"HTTP/1.0 200 OK\r\nX: "), "deadline_seconds"),
    "hang-up": (AREAS, Answer(misbehave=lambda out, stop: None), "cut short"),
    "cut short": (AREAS, servers.cut_short(TABLE), "cut short"),
    "cut in a row": (AREAS, servers.unmeasured(TABLE[:-20]), "cut short"),
    "cut in the last cell": (AREAS, servers.unmeasured(TABLE[:-9]), "cut short"),
    "no body": (AREAS, Answer(b""), "is empty"),
    "web page": (AREAS, servers.web_page(), "web page .*Request Rejected"),
    "other table": (AREAS, Answer(b"a,b\n1,2\n"), "no column STATEFP"),
    "too large": (AREAS, Answer(TABLE * 200), "max_size_mb"),
    "too large, unmeasured": (AREAS, servers.unmeasured(TABLE * 200), "max_size_mb"),
    "redirect loop": (AREAS, status(302, Location=AREAS_PATH), "without end"),
    "half a zip": (COUNTIES, Answer(ZIP[:200]), "broken zip"),
    "bad checksum": (COUNTIES, Answer(ZIP.replace(b"NAME", b"MANE", 1)), "broken zip"),
    "zip of other things": (COUNTIES, Answer(servers.shapefile_zip(3, parts=["txt"])), "no .shp"),
    "other shapefile": (COUNTIES, Answer(servers.shapefile_zip(3, ["ID"])), "no column"),
}


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr(client.time, "sleep", seconds.append)
    return seconds


@pytest.mark.parametrize(("wanted", "fault", "message"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named_and_leaves_earlier_data(
    server, store, store_with, wanted, fault, message
):
    good = {AREAS_PATH: Published(TABLE), COUNTIES_PATH: Published(ZIP)}
    server.routes = dict(good)
    before = store.ensure([AREAS, COUNTIES], server.url())
    server.routes[f"/{wanted.addresses[0]}"] = fault
    hurry = {"silent": {"read_timeout_seconds": 0.05}, "deadline_seconds": {message: 0.2}}

    with pytest.raises(SourceError, match=message) as failure:
        store_with(retries=1, max_size_mb=0.1, **hurry.get(message, {})).stage(
            [AREAS, COUNTIES], server.url()
        )

    assert len(str(failure.value)) < 320
    assert store.stored([AREAS, COUNTIES]) == before
    server.routes = good
    assert store.stage([AREAS, COUNTIES], server.url()) == before


def test_passing_faults_are_retried_with_growing_waits(server, store_with, waits):
    server.faults[AREAS_PATH] = [status(503), servers.cut_short(TABLE), status(202)]
    server.routes[AREAS_PATH] = Published(TABLE)
    files = store_with(backoff_seconds=1, max_wait_seconds=3).ensure([AREAS], server.url())
    assert files[AREAS.key].path.read_bytes() == TABLE
    assert waits == [1, 2, 3]


@pytest.mark.parametrize(("code", "requests"), [(403, 1), (500, 4)])
def test_only_passing_faults_are_retried(server, store, code, requests):
    server.routes[AREAS_PATH] = status(code)
    with pytest.raises(SourceError):
        store.ensure([AREAS], server.url())
    assert len(server.asked) == requests


def test_retry_after_is_obeyed_as_seconds_or_as_a_date(server, store_with, waits):
    tomorrow = format_datetime(datetime.now(UTC) + timedelta(days=1), usegmt=True)
    server.faults[AREAS_PATH] = [status(429, Retry_After=text) for text in ("7", tomorrow, "soon")]
    server.routes[AREAS_PATH] = Published(TABLE)
    store_with(max_wait_seconds=1e5, deadline_seconds=1e5).ensure([AREAS], server.url())
    assert waits == [7, pytest.approx(86_400, rel=0.01), 0]


def test_an_unreachable_mirror_is_tried_only_twice(store, waits):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        with pytest.raises(SourceError, match=r"cannot be reached.*--mirror"):
            store.ensure([AREAS], f"http://127.0.0.1:{not_listening.getsockname()[1]}")
    assert len(waits) == 1


def test_a_304_that_was_not_asked_for_is_a_fault(server, store):
    server.routes[AREAS_PATH] = status(304)
    with pytest.raises(SourceError, match="304"):
        store.ensure([AREAS], server.url())


def test_compression_in_transit_is_undone(server, store):
    server.routes[AREAS_PATH] = Answer(gzip.compress(TABLE), headers={"Content-Encoding": "gzip"})
    assert store.ensure([AREAS], server.url())[AREAS.key].path.read_bytes() == TABLE


def test_without_a_terminal_there_are_only_log_lines(server, store, caplog, capsys):
    server.routes[AREAS_PATH] = Published(TABLE)
    with caplog.at_level(logging.INFO, "pipeline"):
        store.ensure([AREAS], server.url())
    assert "fetched, 20 rows" in caplog.text
    assert capsys.readouterr() == ("", "")


def test_a_terminal_gets_a_bar(server, store, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    server.routes[AREAS_PATH] = Published(TABLE)
    store.ensure([AREAS], server.url())
    assert AREAS.title in terminal.getvalue()
