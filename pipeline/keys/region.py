"""`[region]`."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from pipeline.keys.base import Settings
from pipeline.keys.needs import BUILT_IN_LAYERS
from pipeline.keys.table_file import TableFile
from pipeline.states import find_state

KNOWN_VINTAGE = 2024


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
    town_limit_year: int = Field(
        default=2025, ge=2011, description="Vintage of the TIGER/Line town and township limits."
    )
    city_population_year: Annotated[int, Field(ge=2021, le=2040)] | Literal["latest"] = Field(
        default=KNOWN_VINTAGE,
        description="Vintage of the Census Bureau's estimates for cities, towns and counties. "
        f"`latest` is {KNOWN_VINTAGE}, or any newer one that `refresh` has found.",
    )
    population_year: Annotated[int, Field(ge=1900)] | Literal["base", "latest"] = Field(
        default="base",
        description="The column of the estimates, or of `populations`, that the law counts: a "
        "year, the latest, or the census base.",
    )
    populations: TableFile | None = Field(
        default=None,
        description="Your own populations of cities, towns and counties, by name or code.",
    )
    layers: dict[str, TableFile] = Field(
        default_factory=dict,
        description="Your own polygons by name, such as urban areas, for `law.counts`.",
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

    @field_validator("city_population_year", "population_year", mode="wrap")
    @classmethod
    def _year_or_word(cls, given: object, parse: ValidatorFunctionWrapHandler) -> object:
        try:
            return parse(given)
        except ValidationError as error:
            ways = " or ".join(
                each["msg"].removeprefix("Input should be ") for each in error.errors()
            )
            raise ValueError(f"should be {ways}, not {given!r}") from None

    @field_validator("layers")
    @classmethod
    def _names_of_their_own(cls, layers: dict[str, TableFile]) -> dict[str, TableFile]:
        if taken := [name for name in layers if name in BUILT_IN_LAYERS]:
            raise ValueError(f"{taken[0]!r} is a built-in kind of area. Give yours another name")
        return layers

    @model_validator(mode="after")
    def _source_has_what_it_needs(self) -> Self:
        if self.source == "census" and self.state is None:
            raise ValueError('name the state, as in state = "Washington"')
        if self.source == "sample" and self.state not in (None, "Washington"):
            raise ValueError(f'the sample is of Washington; for {self.state} set source = "census"')
        if self.source == "files" and self.areas is None:
            raise ValueError('source = "files" needs areas, a table of where residents live')
        return self
