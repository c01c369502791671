"""One HTTP exchange, bounded in time and size."""

import io
import logging
import queue
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import requests
from urllib3.exceptions import HTTPError, MaxRetryError, ReadTimeoutError

from pipeline.keys.sources import DownloadSettings
from pipeline.redact import public
from pipeline.sources.faults import Fault, Passing, Unreachable
from pipeline.sources.progress import ShowProgress

# requests knows only Authorization to be private.
TOKEN_HEADERS = {"arcgis": "X-Esri-Authorization", "socrata": "X-App-Token"}

_CHUNK_BYTES = 64 * 1024
_HEAD_BYTES = 4096


@dataclass(frozen=True)
class Request:
    url: str = field(repr=False)
    parameters: Mapping[str, str] = field(default_factory=dict, repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    form: Mapping[str, str] | None = None
    """Makes it a POST."""
    thinking_seconds: float = 0.0
    """How long the server is entitled to work in silence, if beyond the read timeout."""
    busy_pause_seconds: float = 0.0
    """The wait that the service asks for after a 429 that names none."""
    files: Mapping[str, tuple[str, bytes]] | None = field(default=None, repr=False)
    """Names and contents to send with `form`, which makes it a multipart form."""
    save_to: Path | None = None
    """For a body too large for memory. The reply then holds only its first bytes."""


@dataclass(frozen=True)
class Allowance:
    """What one file or list may take, and the keys of `[download]` that say so."""

    settings: DownloadSettings
    size_key: str = "max_size_mb"
    time_key: str = "deadline_seconds"

    @property
    def size_bytes(self) -> float:
        return float(getattr(self.settings, self.size_key)) * 1e6

    @property
    def seconds(self) -> float:
        return float(getattr(self.settings, self.time_key))

    def too_large(self) -> Fault:
        return Fault(f"is larger than download.{self.size_key}")

    def too_slow(self) -> Fault:
        return Fault(f"took longer than download.{self.time_key}")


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
    allowance: Allowance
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
        raise self.allowance.too_slow()

    def _outcome(self) -> Reply | Exception:
        try:
            return self._exchange()
        except (OSError, ValueError, HTTPError) as error:
            # These quote the address and headers, so neither they nor their text go further.
            return _fault_for(error)
        except Exception as error:
            return error

    def _exchange(self) -> Reply:
        request, settings = self.request, self.allowance.settings
        read_timeout_seconds = max(settings.read_timeout_seconds, request.thinking_seconds)
        with self.session.request(
            "GET" if request.form is None else "POST",
            request.url,
            params=request.parameters,
            headers=request.headers,
            data=request.form,
            files=request.files,
            timeout=(settings.connect_timeout_seconds, read_timeout_seconds),
            stream=True,
        ) as response:
            return Reply(response.status_code, response.headers, self._body(response))

    def _body(self, response: requests.Response) -> bytes:
        path = self.request.save_to
        if path is None or response.status_code != 200:
            self._copy(response, body := io.BytesIO())
            return body.getvalue()
        with path.open("w+b") as file:
            self._copy(response, file)
            file.seek(0)
            return file.read(_HEAD_BYTES)

    def _copy(self, response: requests.Response, target: BinaryIO) -> None:
        length = response.headers.get("Content-Length", "")
        is_plain = response.status_code == 200 and "Content-Encoding" not in response.headers
        expected_bytes = int(length) if is_plain and length.isdecimal() else None
        if (expected_bytes or 0) > self.max_bytes:
            raise self.allowance.too_large()
        for chunk in response.iter_content(_CHUNK_BYTES):
            try:
                target.write(chunk)
            except OSError as error:
                raise Fault(f"cannot be saved: {error.strerror}") from None
            if target.tell() > self.max_bytes:
                raise self.allowance.too_large()
            if time.monotonic() > self.deadline:
                raise self.allowance.too_slow()
            self.show(target.tell(), expected_bytes)
        if target.tell() < (expected_bytes or 0):
            raise Passing("was cut short")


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
