"""How a study names one of the user's files."""

from pathlib import Path
from typing import Literal

from pydantic import ConfigDict, Field, model_validator

from pipeline.keys.base import Settings

Status = Literal["candidate", "existing", "barred"]


class TableFile(Settings):
    """A table of the user's. A bare path stands for `{file = path}`."""

    # Numbers pass as text so that `crs = 2927` and `where = {year = 2024}` need no quotes.
    model_config = ConfigDict(coerce_numbers_to_str=True)

    file: Path = Field(
        description="CSV, Excel, KML, HTML, JSON, GeoPackage, shapefile or Parquet file."
    )
    columns: dict[str, str] = Field(
        default_factory=dict,
        description='Our column name to the header in the file, such as `{lat = "Y coord"}`. '
        "An empty header ignores that column.",
    )
    crs: str | None = Field(
        default=None,
        description='Coordinate system, such as "EPSG:2927". '
        "Default: the one that the file declares, else latitude and longitude.",
    )
    sheet: str | None = Field(
        default=None, description="Sheet or layer to read, where the file has several."
    )
    encoding: str | None = Field(
        default=None,
        description='Text encoding, such as "cp850". Default: UTF-8, UTF-16 or Windows-1252.',
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="Decimal mark. Default: the one that the file's numbers show."
    )
    where: dict[str, str] = Field(
        default_factory=dict,
        description='Keep only rows with these values, such as `{State = "WA"}`. Case is ignored.',
    )
    statuses: dict[str, Status] = Field(
        default_factory=dict,
        description='What the words of its status column mean, such as `{Active = "candidate"}`.',
    )
    unit: Literal["km", "miles", "m", "ft"] | None = Field(
        default=None, description="Unit of a table of distances. It outranks the header's."
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_shorthand(cls, given: object) -> object:
        if isinstance(given, str | Path):
            return {"file": given}
        if isinstance(given, dict) and isinstance(given.get("where"), dict):
            where = {k: str(v) if isinstance(v, bool) else v for k, v in given["where"].items()}
            return {**given, "where": where}
        return given
