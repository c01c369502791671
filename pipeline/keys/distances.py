"""`[distances]`."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import ConfigDict, Field, field_serializer, model_validator

from pipeline.keys.base import Settings
from pipeline.keys.table_file import TableFile
from pipeline.redact import public

Measure = Literal["straight_line", "road"]


def is_url(text: object) -> bool:
    return isinstance(text, str) and bool(re.match(r"https?://", text, re.IGNORECASE))


class RoadFile(Settings):
    """A road network. A bare path stands for `{file = path}`, and a bare URL for `{url = URL}`."""

    model_config = ConfigDict(coerce_numbers_to_str=True, hide_input_in_errors=True)

    file: Path | None = Field(
        default=None,
        description="OpenStreetMap data (.osm.pbf or .osm), or any line layer that GDAL reads.",
    )
    url: str | None = Field(
        default=None, repr=False, description="Where to download such a file, in place of `file`."
    )
    sheet: str | None = Field(
        default=None, description="Layer to read, where the file has several line layers."
    )
    crs: str | None = Field(
        default=None, description="Coordinate system of a line layer that declares none."
    )
    columns: dict[str, str] = Field(
        default_factory=dict,
        description="Our column name to a line layer's own, for `speed_mph`, `speed_kmh`, "
        "`oneway`, `ferry`, `passenger_only`, `name`, `minutes` and `fare_usd`. "
        "An empty name ignores that column.",
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_shorthand(cls, given: object) -> object:
        if isinstance(given, str | Path):
            return {"url" if is_url(given) else "file": given}
        return given

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.file is None) == (self.url is None):
            raise ValueError("give either file or url")
        if self.url is not None and not re.fullmatch(r"https?://[^/\s]\S*", self.url, re.I):
            raise ValueError("url must start with http:// or https:// and hold no spaces")
        return self

    @field_serializer("url", when_used="json-unless-none")
    def _without_credentials(self, url: str) -> str:
        return public(url)


class Distances(Settings):
    """How far it is by road on each leg."""

    circuity: float = Field(
        default=1.417, ge=1, description="Road distance over great-circle distance."
    )
    roads: RoadFile | None = Field(
        default=None, description="A road network, on which all three legs are routed."
    )
    nearest_sites: int = Field(
        default=16,
        ge=1,
        description="Nearest sites stored for each area. It affects speed, never the answer.",
    )
    area_site: TableFile | None = Field(
        default=None, description="Your own one-way road km from areas to sites."
    )
    site_primary: TableFile | None = Field(
        default=None, description="Your own road km from sites to primary processors."
    )
    primary_secondary: TableFile | None = Field(
        default=None, description="Your own road km from primary to secondary processors."
    )
    missing_pairs: Literal["estimate", "bar"] = Field(
        default="estimate", description="What becomes of the pairs that your table leaves out."
    )
