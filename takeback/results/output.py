"""What commands return, and what `load` gives back."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import geopandas as gpd
import pandas as pd

import takeback
from takeback.errors import InputError
from takeback.results.files import read_table, write_table
from takeback.results.folder import FORMAT_VERSION, SUMMARY, new_result, read_summary, to_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TEXTS = {"study_toml": "study.toml", "log": "solver.log"}


@dataclass(frozen=True, eq=False, repr=False)
class Output:
    """A summary and named tables, with the study and the solver log that they came from."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    study_toml: str = ""
    log: str = ""
    folder: Path | None = None

    def save(self, folder: str | Path, report: bool = True) -> Self:
        """Write the result folder, whole or not at all."""
        summary = {"format_version": FORMAT_VERSION, "takeback_version": takeback.__version__}
        summary |= self.summary | {"tables": list(self.tables)}
        saved = replace(self, summary=summary, folder=Path(folder))
        with new_result(Path(folder)) as staging:
            for name, table in self.tables.items():
                write_table(table, staging, name)
            for attribute, name in _TEXTS.items():
                (staging / name).write_text(getattr(self, attribute), encoding="utf-8")
            if report:
                started = time.perf_counter()
                from takeback.report import write_report

                write_report(saved, staging)
                seconds = round(time.perf_counter() - started, 3)
                saved.summary["seconds"] = self.summary.get("seconds", {}) | {"report": seconds}
            (staging / SUMMARY).write_text(to_json(saved.summary), encoding="utf-8")
        return saved

    def __repr__(self) -> str:
        kind, study = self.summary["kind"], self.summary["study"]
        return f"<takeback {kind} of {study}: tables {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        from takeback.report import notebook

        return notebook.summary(self)

    def _plot(self, figure: str | None, ax: "Axes | None") -> "Axes":
        from takeback.report import notebook

        return notebook.plot(self, figure, ax)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Output):
    """One audited plan."""

    _plan: Any = field(default=None)  # in memory only, to start a neighbouring solve from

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


class Analysis(Output):
    """The answer of `compare`, `pareto`, `robust`, `sweep`, `assess`, `check` or `paper`."""

    @property
    def rows(self) -> pd.DataFrame:
        """One row for each solve; for `check`, one for each rule and place."""
        return self.tables["rows" if "rows" in self.tables else "compliance"]

    def plot(self, ax: "Axes | None" = None, *, figure: str | None = None) -> "Axes":
        """The report's first figure, or the one saved as `figures/<figure>.png`."""
        return self._plot(figure, ax)


def load(folder: str | Path) -> Result | Analysis:
    """Open a saved result folder."""
    folder = Path(folder)
    while True:
        summary = read_summary(folder)
        output = _read(folder, summary)
        if read_summary(folder) == summary:  # or else a refresh replaced it as we read
            return output


def _read(folder: Path, summary: dict[str, Any]) -> Result | Analysis:
    tables = {name: read_table(folder, name) for name in summary["tables"]}
    try:
        texts = [(folder / name).read_text(encoding="utf-8") for name in _TEXTS.values()]
    except (OSError, ValueError) as error:
        raise InputError(f"{folder} is not whole ({error}). Run the study again.") from None
    kind = Result if "assignments" in tables else Analysis
    return kind(summary, tables, texts[0], texts[1], folder)
