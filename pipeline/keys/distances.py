"""`[distances]`."""

from typing import Literal

from pydantic import Field

from pipeline.keys.base import Settings
from pipeline.keys.table_file import TableFile

Measure = Literal["straight_line", "road"]


class Distances(Settings):
    """How far it is by road on each leg."""

    circuity: float = Field(
        default=1.417, ge=1, description="Road distance over great-circle distance."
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
