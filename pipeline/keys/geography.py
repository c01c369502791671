"""The part of a study that `fetch` and `build` are given."""

from pydantic import Field

from pipeline.keys.base import Settings
from pipeline.keys.distances import Distances
from pipeline.keys.facilities import ProcessorList, SiteList
from pipeline.keys.needs import Needs
from pipeline.keys.region import Region
from pipeline.keys.table_file import TableFile


class Geography(Settings):
    """Everything that `fetch` and `build` need."""

    region: Region = Field(description="Where the residents live.")
    sites: SiteList = Field(default_factory=SiteList, description="Candidate drop-off sites.")
    primary: ProcessorList = Field(default_factory=ProcessorList, description="Primary tier.")
    secondary: ProcessorList = Field(default_factory=ProcessorList, description="Secondary tier.")
    distances: Distances = Field(default_factory=Distances, description="Road distances.")
    needs: Needs = Field(default_factory=Needs, description="What the law asks of the candidates.")

    @property
    def own_files(self) -> list[TableFile]:
        """The user's tables that the study names, and their road file."""
        values = [value for _, part in self for _, value in part]
        values += [*self.region.layers.values(), *dict(self.needs.growth or {}).values()]
        if (roads := self.distances.road_file) and roads.file:
            values.append(TableFile(file=roads.file))
        return [value for value in values if isinstance(value, TableFile)]
