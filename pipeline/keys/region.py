"""`[region]`."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from pipeline.keys.base import Settings
from pipeline.keys.table_file import TableFile
from pipeline.states import find_state


class Region(Settings):
    """Where the residents live. The years and `min_population` apply to Census files only."""

    source: Literal["census", "sample", "files"] = Field(
        default="census",
        description="`census` reads Census Bureau files; `sample` is the bundled approximate "
        "Washington; `files` has no maps, and takes counties and cities from your tables' text.",
    )
    state: str | None = Field(default=None, description="Name, postal code or FIPS code.")
    block_group_year: Literal[2010, 2020] = Field(
        default=2020, description="Census whose block groups are the residence areas."
    )
    scale_to_year: Literal[2010, 2020] | None = Field(
        default=None, description="Scale each county's areas to its population in this Census."
    )
    min_population: int = Field(
        default=1, ge=0, description="Leave out block groups with fewer people, before scaling."
    )
    county_outline_year: int = Field(
        default=2016, ge=2014, description="Vintage of the cartographic county outlines."
    )
    city_limit_year: int = Field(
        default=2019, ge=2011, description="Vintage of the TIGER/Line city limits."
    )
    city_population_year: int = Field(
        default=2024,
        ge=2021,
        le=2030,
        description="Vintage of the city estimates file. Its April 2020 base is what is read.",
    )
    areas: TableFile | None = Field(
        default=None, description="Your own residence areas, in place of block groups."
    )
    supply_by_county: TableFile | None = Field(
        default=None, description="Mass collected in each county, spread over it by population."
    )

    @field_validator("state", mode="before")
    @classmethod
    def _full_name(cls, state: object) -> object:
        return find_state(state).name if isinstance(state, str | int) else state

    @model_validator(mode="after")
    def _source_has_what_it_needs(self) -> Self:
        if self.source == "census" and self.state is None:
            raise ValueError('name the state, as in state = "Washington"')
        if self.source == "sample" and self.state not in (None, "Washington"):
            raise ValueError(f'the sample is of Washington; for {self.state} set source = "census"')
        if self.source == "files" and self.areas is None:
            raise ValueError('source = "files" needs areas, a table of where residents live')
        return self
