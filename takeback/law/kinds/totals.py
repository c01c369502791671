"""The fewest and the most sites in all."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from pipeline.keys.needs import Needs
from takeback.law.rules import Kind, Rule, SiteCount

if TYPE_CHECKING:
    from pipeline.built_tables import Places


class Totals(Kind):
    min_sites: int | None = Field(default=None, ge=0, description="Fewest open sites in all.")
    max_sites: int | None = Field(default=None, ge=0, description="Most open sites in all.")

    def needs(self) -> Needs:
        return Needs(fewest_sites=self.min_sites or 0)

    def rules(self, places: "Places") -> Iterator[Rule]:
        if self.min_sites is not None:
            yield SiteCount("min_sites", places.label, None, self.min_sites)
        if self.max_sites is not None:
            yield SiteCount("max_sites", places.label, None, self.max_sites, at_most=True)
