"""`[distances]`."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import ConfigDict, Field, field_serializer, model_validator

from pipeline.keys.base import Settings
from pipeline.keys.table_file import TableFile
from pipeline.redact import public
from pipeline.units import KM_PER_MILE

Measure = Literal["straight_line", "road"]
Yardstick = Measure | Literal["minutes"]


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
        "`oneway`, `highway`, `ferry`, `passenger_only`, `name`, `minutes` and `fare_usd`. "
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

    @property
    def name(self) -> str:
        return self.file.name if self.file else public(self.url or "")

    @field_serializer("url", when_used="json-unless-none")
    def _without_credentials(self, url: str) -> str:
        return public(url)


class Crossing(Settings):
    """A bridge or a car ferry, which runs both ways."""

    name: str = Field(default="", description="Shown in results. Default: its key.")
    kind: Literal["bridge", "ferry"] = Field(description="A causeway or a tunnel is a bridge.")
    from_lat: float = Field(ge=-90, le=90, description="Latitude of one end.")
    from_lon: float = Field(ge=-180, le=180, description="Longitude of that end.")
    to_lat: float = Field(ge=-90, le=90, description="Latitude of the other end.")
    to_lon: float = Field(ge=-180, le=180, description="Longitude of the other end.")
    minutes: float | None = Field(
        default=None, gt=0, description="Time to cross. A ferry needs it; a bridge is driven."
    )
    fare_usd: float = Field(
        default=0.0, ge=0, description="Fare or toll for one car, one way: half a round trip's."
    )
    length_km: float | None = Field(
        default=None, gt=0, description="Its length, where that is more than the straight line."
    )

    @model_validator(mode="after")
    def _ferry_is_timed(self) -> Self:
        if self.kind == "ferry" and self.minutes is None:
            raise ValueError("a ferry needs minutes")
        return self


class Distances(Settings):
    """How far it is by road on each leg."""

    method: Literal["water", "straight_line"] | None = Field(
        default=None,
        description="`water` respects open water. `straight_line` is eq. 51 alone, whatever "
        "`roads` and `crossings` say. Default: `roads` if given, else straight lines.",
    )
    circuity: float = Field(
        default=1.417, ge=1, description="Road distance over great-circle distance."
    )
    detour_circuity: float = Field(
        default=1.25,
        ge=1,
        description="Road distance over the length of a way around water, which has its largest "
        "bends in it already.",
    )
    speed_mph: float = Field(
        default=30.0, gt=0, description="Driving speed wherever no road file gives one."
    )
    crossings: dict[str, Crossing] = Field(
        default_factory=dict, description="Bridges and car ferries over open water."
    )
    route: Literal["cheapest", "quickest"] = Field(
        default="cheapest", description="Which way is taken, where there are several."
    )
    detour_usd_per_km: float = Field(
        default=0.45,
        gt=0,
        description="What a km of driving is worth when `cheapest` weighs it against a fare.",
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

    @property
    def road_file(self) -> RoadFile | None:
        """`roads`, unless straight lines are asked for."""
        return None if self.method == "straight_line" else self.roads

    @property
    def minutes_per_km(self) -> float:
        return 60 / (self.speed_mph * KM_PER_MILE)
