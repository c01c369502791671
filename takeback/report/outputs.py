"""What commands return, and what `load` gives back: results that can draw themselves."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

import geopandas as gpd
import pandas as pd

from takeback.errors import InputError
from takeback.results.output import Output, read_output
from takeback.results.units import Units, checked, reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Reported(Output):
    """Matplotlib is loaded only when there is something to draw."""

    def save(self, folder: str | Path, report: bool = True, units: Units | None = None) -> Self:
        """Write the result folder, whole or not at all. By default it keeps its `units`."""
        from takeback.report.write import write_for_readers

        restated = replace(self, units=checked(units or self.units))
        return restated.written(Path(folder), partial(write_for_readers, report=report))

    def _repr_html_(self) -> str:
        from takeback.report import notebook

        with reading(self.units):
            return notebook.summary(self)

    def _plot(self, figure: str | None, ax: "Axes | None") -> "Axes":
        from takeback.report import notebook

        with reading(self.units):
            return notebook.plot(self, figure, ax)


class Result(Reported):
    """One audited plan."""

    @property
    def sites(self) -> gpd.GeoDataFrame:
        return self.tables["sites"]

    @property
    def processors(self) -> gpd.GeoDataFrame:
        return self.tables["processors"]

    @property
    def areas(self) -> gpd.GeoDataFrame:
        return self.tables["areas"]

    @property
    def counties(self) -> gpd.GeoDataFrame:
        return self.tables["counties"]

    @property
    def assignments(self) -> pd.DataFrame:
        return self.tables["assignments"]

    @property
    def stages(self) -> pd.DataFrame:
        """Cost and CO2 by stage, component and product."""
        return self.tables["stages"]

    def plot_map(self, ax: "Axes | None" = None) -> "Axes":
        """Sites, processors, hauls and residents' distance, on axes of longitude and latitude."""
        return self._plot("map", ax)

    def plot_stages(
        self, ax: "Axes | None" = None, *, measure: Literal["cost", "co2"] = "cost"
    ) -> "Axes":
        """Cost or CO2 by stage, with what resale takes off."""
        if measure not in ("cost", "co2"):
            raise InputError(f'measure={measure!r}: give "cost" or "co2".')
        return self._plot(f"{measure}_by_stage", ax)

    def plot_distances(self, ax: "Axes | None" = None) -> "Axes":
        """The share of residents in each band of distance to their site."""
        return self._plot("distances", ax)

    def plot_flows(self, ax: "Axes | None" = None) -> "Axes":
        """Mass from products to materials, reuse and landfill."""
        return self._plot("mass_flow", ax)


class Analysis(Reported):
    """The answer of `compare`, `pareto`, `robust`, `sweep`, `assess`, `check` or `paper`."""

    @property
    def rows(self) -> pd.DataFrame:
        """One row for each solve; for `check`, one for each rule and place."""
        return self.tables["rows" if "rows" in self.tables else "compliance"]

    def plot(self, ax: "Axes | None" = None, *, figure: str | None = None) -> "Axes":
        """The report's first figure, or the one saved as `figures/<figure>.png`."""
        return self._plot(figure, ax)


def load(folder: str | Path, units: Units = "us") -> Result | Analysis:
    """Open a saved result folder. `units` are those of its display, plots and next report."""
    output = replace(read_output(Path(folder)), units=checked(units))
    return (Result if "assignments" in output.tables else Analysis)(**vars(output))
