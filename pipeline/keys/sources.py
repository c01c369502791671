"""`[download]` and `[sites.sources]`."""

import re
from typing import Literal, Self

from pydantic import ConfigDict, Field, field_serializer, model_validator

from pipeline.keys.base import Settings
from pipeline.keys.table_file import Status
from pipeline.redact import public


class DownloadSettings(Settings):
    """How long to wait for a server, and how often to ask again."""

    connect_timeout_seconds: float = Field(
        default=3.0, gt=0, description="Longest wait for a connection."
    )
    read_timeout_seconds: float = Field(
        default=60.0, gt=0, description="Longest silence from a connected server."
    )
    deadline_seconds: float = Field(
        default=900.0,
        gt=0,
        description="Longest time for one file or list, with all its pages and retries.",
    )
    retries: int = Field(
        default=3, ge=0, le=20, description="Further tries after a fault that may pass."
    )
    backoff_seconds: float = Field(
        default=0.5, ge=0, description="Wait before the first retry; it doubles each time."
    )
    max_wait_seconds: float = Field(
        default=60.0,
        ge=0,
        description="Longest wait between tries. A longer Retry-After ends the download.",
    )
    max_size_mb: float = Field(
        default=200.0, gt=0, description="Largest file or list that is accepted."
    )
    max_roads_size_mb: float = Field(
        default=4000.0, gt=0, description="Replaces `max_size_mb` for a road file."
    )
    roads_deadline_seconds: float = Field(
        default=7200.0, gt=0, description="Replaces `deadline_seconds` for a road file."
    )
    geocoder: str | None = Field(
        default=None,
        repr=False,
        description="Stands in for the Census batch geocoder. `TAKEBACK_GEOCODER` outranks it.",
    )

    @field_serializer("geocoder", when_used="json-unless-none")
    def _without_credentials(self, url: str) -> str:
        return public(url)


class SiteSource(Settings):
    """A live list of candidate sites."""

    model_config = ConfigDict(hide_input_in_errors=True)

    kind: Literal["file", "arcgis", "socrata", "overpass"] = Field(
        description="The service: a file at a URL, an ArcGIS feature layer, a Socrata data set "
        "or an Overpass query."
    )
    url: str = Field(
        repr=False, description="Address of the file, layer, data set or Overpass interpreter."
    )
    where: str | dict[str, str] | None = Field(
        default=None,
        description="Rows to keep: a condition in the service's own SQL (arcgis and socrata), or "
        'headings and their values, such as `{State = "WA"}` (file).',
    )
    query: str | None = Field(default=None, description="The query in Overpass QL (overpass).")
    columns: dict[str, str] = Field(
        default_factory=dict,
        description="The list's own heading for each of our columns that is not recognized, "
        'such as name = "provider_name". Nested fields are joined with dots.',
    )
    crs: str | None = Field(
        default=None,
        description="Coordinate system of the list's coordinates, such as EPSG:2927, where they "
        "are not longitude and latitude and the list does not say.",
    )
    sheet: str | None = Field(
        default=None, description="Sheet or layer to read, where a file has several."
    )
    statuses: dict[str, Status] = Field(
        default_factory=dict,
        description='What the words of its status field mean, such as `{Active = "candidate"}`.',
    )
    page_size: int = Field(
        default=1000,
        ge=1,
        le=50_000,
        description="Rows asked for in each request (arcgis and socrata).",
    )
    token_env: str | None = Field(
        default=None,
        pattern=r"^[A-Za-z_][A-Za-z0-9_]*$",
        description="Name of the environment variable that holds the access token.",
    )
    credit: str = Field(
        min_length=1, description="Who made the list and on what terms; shown in the report."
    )

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if not re.fullmatch(r"https?://[^/\s]\S*", self.url, re.IGNORECASE):
            raise ValueError("url must start with http:// or https:// and hold no spaces")
        if isinstance(self.where, str) and self.kind not in ("arcgis", "socrata"):
            raise ValueError("where in SQL applies only to arcgis and socrata sources")
        if (isinstance(self.where, dict) or self.sheet) and self.kind != "file":
            raise ValueError("sheet, and where as a table, apply only to file sources")
        if self.kind == "overpass" and not (self.query or "").strip():
            raise ValueError("an overpass source needs a query")
        if self.kind != "overpass" and self.query is not None:
            raise ValueError("query applies only to overpass sources; filter rows with where")
        return self

    @field_serializer("url", when_used="json")
    def _without_credentials(self, url: str) -> str:
        # Results carry the resolved study, and results get passed around.
        return public(url)
