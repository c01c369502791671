"""One HTTP exchange, bounded in time and size."""

import logging
import queue
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import requests
from urllib3.exceptions import HTTPError, MaxRetryError, ReadTimeoutError

from pipeline.keys.sources import DownloadSettings
from pipeline.redact import public
from pipeline.sources.faults import Fault, Passing, Unreachable
from pipeline.sources.progress import ShowProgress

# requests knows only Authorization to be private.
TOKEN_HEADERS = {"arcgis": "X-Esri-Authorization", "socrata": "X-App-Token"}

_CHUNK_BYTES = 64 * 1024
_TOO_SLOW = "took longer than download.deadline_seconds"


@dataclass(frozen=True)
class Request:
    url: str = field(repr=False)
    parameters: Mapping[str, str] = field(default_factory=dict, repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    form: Mapping[str, str] | None = None
    """Makes it a POST."""
    thinking_seconds: float = 0.0
    """How long the server is entitled to work in silence, if beyond the read timeout."""


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes = field(repr=False)


class Session(requests.Session):
    """Drops every kind of token when a redirect leads to another host, port or to plain HTTP."""

    def rebuild_auth(
        self, prepared_request: requests.PreparedRequest, response: requests.Response
    ) -> None:
        super().rebuild_auth(prepared_request, response)  # type: ignore[no-untyped-call]
        old_url, new_url = response.request.url, prepared_request.url
        if self.should_strip_auth(old_url, new_url):  # type: ignore[no-untyped-call]
            for header in TOKEN_HEADERS.values():
                prepared_request.headers.pop(header, None)


def _hide_credentials(record: logging.LogRecord) -> bool:
    record.msg, record.args = public(record.getMessage()), None
    return True


# urllib3 logs each address it asks for, with the query string.
for _name in ("urllib3.connection", "urllib3.connectionpool"):
    logging.getLogger(_name).addFilter(_hide_credentials)


@dataclass(frozen=True)
class Transfer:
    session: Session
    request: Request
    settings: DownloadSettings
    deadline: float
    """On the clock of `time.monotonic`."""
    max_bytes: float
    show: ShowProgress

    def run(self) -> Reply:
        """The whole reply, whatever its status, or a Fault.

        Socket timeouts start afresh with every byte, so a server that trickles never trips
        them. The exchange runs in a thread that can be left behind at the deadline.
        """
        outcomes: queue.SimpleQueue[Reply | Exception] = queue.SimpleQueue()
        threading.Thread(target=lambda: outcomes.put(self._outcome()), daemon=True).start()
        while (remaining_seconds := self.deadline - time.monotonic()) > 0:
            try:
                # In short waits, which Ctrl-C can end on Windows too.
                outcome = outcomes.get(timeout=min(remaining_seconds, 0.5))
            except queue.Empty:
                continue
            if isinstance(outcome, Exception):
                raise outcome
            return outcome
        raise Fault(_TOO_SLOW)

    def _outcome(self) -> Reply | Exception:
        try:
            return self._exchange()
        except (OSError, ValueError, HTTPError) as error:
            # These quote the address and headers, so neither they nor their text go further.
            return _fault_for(error)
        except Exception as error:
            return error

    def _exchange(self) -> Reply:
        request, settings = self.request, self.settings
        read_timeout_seconds = max(settings.read_timeout_seconds, request.thinking_seconds)
        with self.session.request(
            "GET" if request.form is None else "POST",
            request.url,
            params=request.parameters,
            headers=request.headers,
            data=request.form,
            timeout=(settings.connect_timeout_seconds, read_timeout_seconds),
            stream=True,
        ) as response:
            return Reply(response.status_code, response.headers, self._body(response))

    def _body(self, response: requests.Response) -> bytes:
        length = response.headers.get("Content-Length", "")
        is_plain = response.status_code == 200 and "Content-Encoding" not in response.headers
        expected_bytes = int(length) if is_plain and length.isdecimal() else None
        too_large = Fault("is larger than download.max_size_mb")
        if (expected_bytes or 0) > self.max_bytes:
            raise too_large
        body = bytearray()
        for chunk in response.iter_content(_CHUNK_BYTES):
            body += chunk
            if len(body) > self.max_bytes:
                raise too_large
            if time.monotonic() > self.deadline:
                raise Fault(_TOO_SLOW)
            self.show(len(body), expected_bytes)
        if len(body) < (expected_bytes or 0):
            raise Passing("was cut short")
        return bytes(body)


def _fault_for(error: Exception) -> Fault:
    errors = requests.exceptions
    cause = error.args[0] if error.args else None
    if isinstance(error, errors.SSLError) and isinstance(cause, MaxRetryError):
        return Fault("has no secure connection that can be trusted")
    if isinstance(error, errors.ProxyError):
        return Unreachable("cannot be reached through the proxy")
    if isinstance(error, errors.ConnectTimeout) or isinstance(cause, MaxRetryError):
        return Unreachable("cannot be reached")
    if isinstance(error, errors.Timeout) or isinstance(cause, ReadTimeoutError):
        return Passing("was silent for longer than download.read_timeout_seconds")
    if isinstance(error, errors.TooManyRedirects):
        return Fault("redirects without end")
    if isinstance(error, ValueError):
        return Fault("is not a valid address, or redirects to one that is not")
    return Passing("was cut short")
