"""The Census Bureau's batch geocoder. Its answers are kept, so that an address is sent once."""

import csv
import io
import json
import logging
import os
import re
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial
from urllib.parse import urlsplit

from pipeline.errors import InputError, SourceError
from pipeline.keys.distances import is_url
from pipeline.keys.sources import DownloadSettings
from pipeline.redact import public, secrets_in
from pipeline.sources.checks import refuse_non_data
from pipeline.sources.client import Client
from pipeline.sources.faults import Fault, Passing, Unreachable
from pipeline.sources.progress import progress_bar
from pipeline.sources.raw_folder import RawFolder
from pipeline.sources.spec import Arrival, Checked, Wanted
from pipeline.sources.transfer import Allowance, Reply, Request

logger = logging.getLogger(__name__)

GEOCODER = "https://geocoding.geo.census.gov/geocoder/locations/addressbatch"
BATCH_ROWS = 1000  # It takes 10,000, but large batches are the ones that fail.

_SMALLEST_BATCH_ROWS = 50
_SECONDS_FOR_EACH_ROW = 0.3
_BOOK = "geocoded.json"

Parts = Sequence[str]
Answer = tuple[str, float | None, float | None]
"""`Exact`, `Non_Exact`, `No_Match` or `Tie`, then the latitude and the longitude."""


def geocode(wanted: Wanted, folder: RawFolder, settings: DownloadSettings) -> Arrival:
    """The answer for each address, asking only for new ones. Call with the folder locked."""
    url = _url(os.environ.get("TAKEBACK_GEOCODER") or settings.geocoder or GEOCODER)
    book: dict[str, Answer] = {}
    with suppress(OSError, ValueError, TypeError):
        book = dict(json.loads((folder.root / _BOOK).read_bytes()))
    lines = {"|".join(parts): parts for parts in wanted.street_addresses}
    count, size = len(lines), BATCH_ROWS
    if unasked := len(lines.keys() - book.keys()):
        logger.info("New addresses for %s: %s", urlsplit(public(url)).netloc, f"{unasked:,}")
    with progress_bar("Geocoding", in_bytes=False, shown=bool(unasked)) as show:
        # An answer may leave rows out, so those are asked for again.
        while rest := [line for line in lines if line not in book]:
            show(count - len(rest), count)
            client = Client(wanted.title, Allowance(settings), secrets_in(url), shows_bytes=False)
            with closing(client):
                try:
                    answers = _ask(client, url, [lines[line] for line in rest[:size]])
                except Fault as fault:
                    size = min(size, len(rest)) // 4
                    may_pass = isinstance(fault, Passing) and not isinstance(fault, Unreachable)
                    if may_pass and size >= _SMALLEST_BATCH_ROWS:
                        continue
                    failure = client.reason(fault)
                    break
            book |= {rest[number]: answer for number, answer in answers.items()}
            folder.write(folder.root / _BOOK, json.dumps(book).encode())
    if rest:
        raise SourceError(
            f"Could not geocode {len(rest):,} of {count:,} addresses: {public(url)} {failure}. "
            "Any answers so far are kept. Try again later, or use --geocode zip."
        )
    content = json.dumps({line: book[line] for line in lines}).encode()
    return Arrival(content, Checked(_BOOK, count, "rows"), public(url))


def _url(given: str) -> str:
    if not is_url(given):
        raise InputError(
            f"The geocoder's address {public(given)!r} must start with http:// or https://. "
            "Correct TAKEBACK_GEOCODER or download.geocoder."
        )
    parts = urlsplit(given)
    is_root = parts.path.rstrip("/") in ("", "/geocoder")
    return parts._replace(path=urlsplit(GEOCODER).path).geturl() if is_root else given


def _ask(client: Client, url: str, addresses: Sequence[Parts]) -> dict[int, Answer]:
    """Nothing but the address is sent: the id is its position in the batch."""
    batch = io.StringIO()
    csv.writer(batch).writerows([number, *parts] for number, parts in enumerate(addresses, 1))
    request = Request(
        url,
        form={"benchmark": "Public_AR_Current"},
        files={"addressFile": ("addresses.csv", batch.getvalue().encode())},
        thinking_seconds=_SECONDS_FOR_EACH_ROW * len(addresses),
    )
    return client.fetch(request, partial(_answers, count=len(addresses)))


def _answers(reply: Reply, count: int) -> dict[int, Answer]:
    try:
        refuse_non_data(reply.body)
    except Fault as fault:
        raise Passing(str(fault)) from None  # It sends a web page when it is busy.
    answers: dict[int, Answer] = {}
    positions = {str(position + 1): position for position in range(count)}
    with suppress(csv.Error):
        for row in csv.reader(io.StringIO(reply.body.decode("utf-8-sig", "replace"))):
            match row:
                case [number, _, "No_Match" | "Tie" as outcome, *_] if number in positions:
                    answers[positions[number]] = outcome, None, None
                case [number, _, "Match", outcome, _, point, _, *_] if number in positions:
                    if found := re.fullmatch(r"(-?\d+(?:\.\d+)?), ?(-?\d+(?:\.\d+)?)", point):
                        answers[positions[number]] = outcome, float(found[2]), float(found[1])
    if not answers:
        raise Passing("gave no answer for the addresses that were sent")
    return answers
