"""What one refresh remembers for the next. Every snapshot stores these, so only add fields."""

from typing import Any

from pydantic import BaseModel


class Site(BaseModel):
    site_id: str
    name: str
    lat: float | None
    lon: float | None
    county: str
    city: str
    status: str


class City(BaseModel):
    city: str
    population: int
    required: int  # sites
    rule: str = "city"  # or any other kind of area that is ruled by its population


class Survey(BaseModel):
    """The built tables under the study's law, before any solve."""

    sites: list[Site]  # without stand-ins
    cities: dict[str, City]  # by id
    unmet: list[dict[str, Any]]  # as `check` gives them
    counts: dict[str, int]  # usable rows, by the key of their source
    populations: str = ""  # whose figures the law counted


class Totals(BaseModel):
    """From the result's summary."""

    minimised: str
    objective: float
    bound: float | None
    total_cost_usd: float
    total_co2_kg: float
    open_sites: int
    open_stand_in_sites: int


class State(BaseModel):
    takeback_version: str
    study: dict[str, Any]
    fingerprint: str
    survey: Survey
    totals: Totals
    changes: list[str] = []  # in words, since the snapshot before
