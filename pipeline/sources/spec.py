"""What to fetch, and what came of it. Light enough for every command to import."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

from pipeline.keys.sources import SiteSource
from pipeline.redact import public

SizeUnit = Literal["rows", "features", "bytes"]


@dataclass(frozen=True)
class Wanted:
    """One thing to fetch: a Census file, a road file, a geocoder's answers, or a live list."""

    key: str
    """Names the same data in every study that shares a data_raw/."""
    title: str
    addresses: tuple[str, ...]
    """Paths under the Census server or its mirror. A later one is used if the earlier is absent."""
    content: Literal["table", "shapefile", "sites", "roads", "geocoded"]
    columns: tuple[str, ...] = ()
    """Headings that a table, or a shapefile's attributes, must have."""
    state_fips: str | None = None
    """Only this state's rows of a table count toward its size."""
    source: SiteSource | None = None
    url: str | None = field(default=None, repr=False)
    """Of anything that is not on the Census server."""
    optional: bool = False
    """It is fetched, but an older data_raw/ or snapshot that lacks it still builds."""
    street_addresses: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    """For the geocoder: street, city, state and ZIP."""

    @classmethod
    def geocoded(cls, addresses: Sequence[tuple[str, ...]]) -> Self:
        key = f"geocoded-{_digest(addresses)}"
        return cls(key, "geocoded addresses", (), "geocoded", street_addresses=tuple(addresses))

    @classmethod
    def site_list(cls, name: str, source: SiteSource) -> Self:
        """Its key changes with whatever decides the rows that come back."""
        request = [source.kind, public(source.url), source.where, source.query]
        key = f"sites-{name}-{_digest(request)}"
        return cls(key, f"site list {name}", (), "sites", source=source, url=source.url)

    @classmethod
    def roads(cls, url: str) -> Self:
        return cls(f"roads-{_digest(public(url))}", "road file", (), "roads", url=url)


def _digest(request: object) -> str:
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Checked:
    """Content that passed: the name to store it under, and its size."""

    name: str
    size: int
    size_unit: SizeUnit


@dataclass(frozen=True)
class Arrival:
    """Checked content, not yet stored."""

    content: bytes | Path = field(repr=False)
    checked: Checked
    address: str
    etag: str | None = None
    last_modified: str | None = None


@dataclass(frozen=True)
class RawFile:
    """A checked file in data_raw/. The content at `path` never changes."""

    key: str
    path: Path
    sha256: str
    address: str
    """Where it came from, without credentials."""
    fetched_at: str
    """When this content first arrived, in ISO 8601 and UTC."""
    size: int = 0
    size_unit: SizeUnit = "bytes"
    etag: str | None = None
    last_modified: str | None = None

    def has_shrunk(self, earlier: "RawFile | None", kept_share: float = 0.5) -> bool:
        """Whether this is empty, or under `kept_share` of the earlier size."""
        if earlier is None or earlier.size_unit != self.size_unit:
            return self.size == 0
        if earlier.sha256 == self.sha256:
            return False
        return self.size == 0 or self.size < kept_share * earlier.size
