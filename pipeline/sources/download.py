"""Get the content of one Wanted from a server or a mirror folder, and check it."""

import logging
import os
import re
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.request import url2pathname

from pipeline.errors import InputError, SourceError
from pipeline.keys.sources import DownloadSettings, SiteSource
from pipeline.redact import public, secrets_in
from pipeline.sources import census, services
from pipeline.sources.checks import check_census_file, check_road_file
from pipeline.sources.client import Client
from pipeline.sources.faults import Absent, Fault
from pipeline.sources.raw_folder import is_intact
from pipeline.sources.spec import Arrival, Checked, RawFile, Wanted
from pipeline.sources.transfer import TOKEN_HEADERS, Allowance, Reply, Request

logger = logging.getLogger(__name__)


def download(
    wanted: Wanted,
    mirror: str | Path | None,
    known: Sequence[RawFile],
    settings: DownloadSettings,
    scratch: Path,
) -> Arrival:
    """The latest content. A file in `known` is reused if the server says that it is unchanged."""
    token = _token(wanted)
    addresses = [wanted.url] if wanted.url else _census_addresses(wanted, mirror)
    secrets = [token, *secrets_in(str(addresses[0]))]
    allowance = Allowance(settings)
    if wanted.content == "roads":
        allowance = Allowance(settings, "max_roads_size_mb", "roads_deadline_seconds")
    failures: list[str] = []
    with closing(Client(wanted.title, allowance, secrets)) as client:
        for address in addresses:
            logger.debug("Fetching %s from %s", wanted.title, public(str(address)))
            try:
                if wanted.source:
                    return _site_list(client, wanted.source, token, known)
                name = address.name if isinstance(address, Path) else _file_name(address)
                check = partial(check_census_file, name=name, wanted=wanted)
                if isinstance(address, Path):
                    return _from_folder(address, check, allowance)
                if wanted.content == "roads":
                    check = partial(check_road_file, path=scratch, name=name)
                    return _from_server(client, Request(address, save_to=scratch), check, known)
                return _from_server(client, Request(address), check, known)
            except Fault as fault:
                failures.append(f"{public(str(address))} {client.reason(fault)}")
                if not isinstance(fault, Absent):
                    break
    # Raised out here so that it chains to nothing: a Fault may repeat a token.
    mend = "Check the source in the study" if wanted.url else "Check or change --mirror"
    raise SourceError(
        f"Could not fetch {wanted.title}: {', and '.join(failures)}. {mend}, or try again later."
    )


def _census_addresses(wanted: Wanted, mirror: str | Path | None) -> Sequence[str | Path]:
    root = str(mirror or census.CENSUS_SERVER)
    if root.lower().startswith(("http://", "https://")):
        base, mark, query = root.partition("?")
        return [f"{base.rstrip('/')}/{path}{mark}{query}" for path in wanted.addresses]
    if root.startswith("file://"):
        root = url2pathname(root.removeprefix("file://"))
    folder = Path(root).expanduser()
    if not folder.is_dir():
        raise SourceError(
            f"The mirror {public(root)} is neither a folder nor an http(s) address. Check --mirror."
        )
    paths = [folder.absolute() / path for path in wanted.addresses]
    # Files downloaded by hand lie side by side, without the server's folders.
    loose = [folder.absolute() / path.name for path in paths]
    return [flat if flat.is_file() else path for flat, path in zip(loose, paths, strict=True)]


def _file_name(url: str) -> str:
    """Safe to store under, on any system."""
    last = re.split("[?#]", public(url))[0].rpartition("/")[2]
    return re.sub(r"[^\w.-]", "_", last)[-100:].strip(".") or "file"


def _from_folder(path: Path, check: Callable[[bytes], Checked], allowance: Allowance) -> Arrival:
    try:
        if path.stat().st_size > allowance.size_bytes:
            raise allowance.too_large()
        content = path.read_bytes()
    except FileNotFoundError:
        raise Absent("does not exist") from None
    except OSError as error:
        raise Fault(f"cannot be read: {error.strerror}") from None
    return Arrival(content, check(content), str(path))


def _from_server(
    client: Client, request: Request, check: Callable[[bytes], Checked], known: Sequence[RawFile]
) -> Arrival:
    address = public(request.url)
    # Validators mean something only to the server that gave them, and only for a sound copy.
    copy = next((file for file in known if file.address == address and is_intact(file)), None)
    conditions = {}
    if copy and copy.etag:
        conditions["If-None-Match"] = copy.etag
    elif copy and copy.last_modified:
        conditions["If-Modified-Since"] = copy.last_modified

    def receive(reply: Reply) -> Arrival:
        etag, last_modified = reply.headers.get("ETag"), reply.headers.get("Last-Modified")
        if reply.status == 200:
            content = request.save_to or reply.body
            return Arrival(content, check(reply.body), address, etag, last_modified)
        if copy is None or not conditions:
            raise Fault("answered 304 Not Modified, although no copy was offered")
        if request.save_to:
            content, checked = copy.path, Checked(copy.path.name, copy.size, copy.size_unit)
        else:  # Another state's copy of the national file has another count of rows.
            content = copy.path.read_bytes()
            checked = check(content)
        return Arrival(content, checked, address, copy.etag, copy.last_modified)

    return client.fetch(replace(request, headers={**request.headers, **conditions}), receive)


def _site_list(client: Client, source: SiteSource, token: str, known: Sequence[RawFile]) -> Arrival:
    headers = {}
    if token:
        header = TOKEN_HEADERS.get(source.kind, "Authorization")
        headers[header] = token if source.kind == "socrata" else f"Bearer {token}"
    if source.kind == "file":
        from pipeline.sources.site_files import check_site_file  # Loads pandas.

        check = partial(check_site_file, source=source)
        return _from_server(client, Request(source.url, headers=headers), check, known)
    # One page's validators say nothing of the others, so services are compared by hash alone.
    records = services.download_records(client, source, headers)
    checked = Checked(f"{source.kind}.json", len(records.records), "rows")
    return Arrival(records.encode(), checked, public(source.url))


def _token(wanted: Wanted) -> str:
    variable = wanted.source.token_env if wanted.source else None
    if variable is None:
        return ""
    token = os.environ.get(variable, "").strip()
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(
            f"The {wanted.title} needs a token, on one line, in the environment variable "
            f"{variable}. Set it, or remove token_env from the study."
        )
    return token
