"""What every kind of rule comes down to in a given place: a `SiteCount` or a `Nearness`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic import Field

from pipeline.keys.base import Settings
from pipeline.keys.needs import Needs, Radius

if TYPE_CHECKING:
    from pipeline.built_tables import Places


@dataclass(frozen=True, eq=False)
class SiteCount:
    """At least `count` of these sites are open, or at most."""

    rule: str
    place: str
    sites: Sequence[int] | None  # positions in the table of sites; none for the whole network
    count: int
    at_most: bool = False
    zone: int | None = None  # its place's position in the table of zones
    borderline: bool = False  # a slightly other population would change the count, even from 0


@dataclass(frozen=True, eq=False)
class Nearness:
    """A share of residents has an open site near enough."""

    rule: str
    place: str
    words: str
    radius: Radius
    bars_farther_trips: bool = False


Rule = SiteCount | Nearness


class Kind(Settings):
    """The keys of one kind of rule, and what follows from them."""

    name: str = Field(default="", description="What the law is called.")
    source: str = Field(default="", description="The statute or rule that it comes from.")
    unconfirmed: list[str] = Field(
        default_factory=list, description="Where these rules rest on no text that was read."
    )
    not_modeled: list[str] = Field(
        default_factory=list, description="What the law also asks or allows, such as events."
    )

    def needs(self) -> Needs:
        """What it asks of the data and of stand-in sites."""
        return Needs()

    def rules(self, places: "Places") -> Iterator[Rule]:
        """What it asks of the open sites."""
        yield from ()

    def caveats(self) -> Iterator[str]:
        """Warnings on where its rules ask for less than the law does."""
        yield from ()
