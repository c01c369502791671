"""Ask a server until it gives something usable, or patience runs out."""

import json
import logging
import re
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import responses
from typing import TypeVar

from pipeline.redact import scrub
from pipeline.sources.faults import Absent, Fault, Passing, Unreachable
from pipeline.sources.progress import progress_bar
from pipeline.sources.transfer import Allowance, Reply, Request, Session, Transfer

logger = logging.getLogger(__name__)

Parsed = TypeVar("Parsed")

# 202 is how Socrata and ArcGIS Hub say that an answer is still being prepared.
PASSING_STATUSES = frozenset({202, 408, 429, 500, 502, 503, 504})

_LONGEST_REASON_CHARACTERS = 240


class Client:
    """Fetches one file or list. Its pages and retries share one deadline and one size cap."""

    def __init__(
        self, title: str, allowance: Allowance, secrets: Sequence[str], *, shows_bytes: bool = True
    ) -> None:
        self._title = title
        self._allowance = allowance
        self._shows_bytes = shows_bytes
        self._secrets = secrets
        self._deadline = time.monotonic() + allowance.seconds
        self._bytes_left = allowance.size_bytes
        self._session = Session()
        self._session.headers["User-Agent"] = "takeback (e-waste network planning)"

    def close(self) -> None:
        self._session.close()

    def fetch(self, request: Request, parse: Callable[[Reply], Parsed]) -> Parsed:
        """What `parse` makes of a reply with status 200 or 304. It may raise a Fault too."""
        tries = 0
        while True:
            tries += 1
            try:
                reply = self._send(request)
                parsed = parse(reply)
            except Passing as fault:
                self._wait_after(fault, tries)
            else:
                self._bytes_left -= len(reply.body)
                return parsed

    def reason(self, fault: Fault) -> str:
        """One short line without credentials, although the server wrote part of it."""
        # Scrub before shortening, or half a token could get through.
        text = re.sub(r"[\s\x00-\x1f]+", " ", scrub(str(fault), self._secrets))
        return text[:_LONGEST_REASON_CHARACTERS].rstrip(". ")

    def _send(self, request: Request) -> Reply:
        with progress_bar(self._title, shown=self._shows_bytes) as show:
            reply = Transfer(
                self._session, request, self._allowance, self._deadline, self._bytes_left, show
            ).run()
        if reply.status in (200, 304):
            return reply
        answer = f"answered {reply.status} {responses.get(reply.status, '')}".rstrip()
        if explanation := _explanation(reply.body):
            answer += f": {explanation}"
        if reply.status in PASSING_STATUSES:
            unstated = request.busy_pause_seconds if reply.status == 429 else 0.0
            asked = reply.headers.get("Retry-After")
            raise Passing(answer, _retry_after_seconds(asked) if asked else unstated)
        raise Absent(answer) if reply.status in (404, 410) else Fault(answer)

    def _wait_after(self, fault: Passing, tries: int) -> None:
        settings = self._allowance.settings
        # An address that takes no connection is usually mistyped, or the machine is offline.
        retries = min(settings.retries, 1) if isinstance(fault, Unreachable) else settings.retries
        if fault.retry_after_seconds > settings.max_wait_seconds:
            raise Fault(f"asks for a wait of {fault.retry_after_seconds:,.0f} s, and {fault}")
        backoff_seconds = settings.backoff_seconds * 2 ** (tries - 1)
        seconds = max(fault.retry_after_seconds, min(backoff_seconds, settings.max_wait_seconds))
        if tries > retries or time.monotonic() + seconds > self._deadline:
            raise fault
        logger.info("%s: %s; trying again in %.1f s", self._title, self.reason(fault), seconds)
        time.sleep(seconds)


def _retry_after_seconds(header: str) -> float:
    """The header holds either seconds or a date."""
    if header.strip().isdecimal():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except ValueError:
        return 0.0
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


def _explanation(body: bytes) -> str:
    """The server's own words on a refusal: Socrata's are JSON, and Overpass's HTML."""
    try:
        return str(json.loads(body)["message"])
    except (ValueError, KeyError, TypeError):
        found = re.search(rb"Error</strong>:([^<]*)", body)
        return found[1].decode(errors="replace").strip() if found else ""
