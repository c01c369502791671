"""One plan's cost and CO2 by stage, and its residents' distances."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from takeback.report.charts.axes import name_columns, value_axis
from takeback.report.charts.bars import stacked
from takeback.report.content import Chart
from takeback.report.formats import capital, co2_label, unit_for
from takeback.report.palette import BAND_COLORS, BLUE, BORDER, ORANGE, band_edges_km, band_names
from takeback.results.output import Output
from takeback.results.units import DISTANCE, percent, whole_dollars

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def by_stage(stages: pd.DataFrame, column: str) -> pd.DataFrame:
    """Each stage's `gross`, its `resale` as a negative amount, and their `net`."""
    resale = stages[column].where(stages["component"] == "resale", 0.0)
    parts = pd.DataFrame({"gross": stages[column] - resale, "resale": resale})
    table = parts.groupby(stages["stage"].map(capital), sort=False).sum()
    return table.assign(net=table["gross"] + table["resale"])


def stages_chart(result: Output, measure: str) -> Chart:
    if measure == "cost":
        table = by_stage(result.tables["stages"], "cost_usd")
        title, labels = "Cost by stage, with the net figure", ["Spent", "Earned by resale"]
        figures = [whole_dollars(usd) for usd in table["net"]]
    else:
        table = by_stage(result.tables["stages"], "co2_kg")
        title, labels = "CO2 by stage, with the net figure", ["Emitted", "Avoided by resale"]
        figures = [co2_label(kg) for kg in table["net"]]
    parts = table[["gross", "resale"]].set_axis(labels, axis=1)
    unit = unit_for(measure, parts)
    return stacked(f"{measure}_by_stage", title, parts, unit, figures, (BLUE, ORANGE))


def residents_by_band(result: Output) -> pd.Series:
    """People in each band of distance. An area that is split counts in each of its bands."""
    trips, areas = result.tables["assignments"], result.tables["areas"]
    share = trips["share"] / trips.groupby("area_id")["share"].transform("sum")
    people = share * trips["area_id"].map(areas.set_index("area_id")["population"])
    band = np.searchsorted(band_edges_km(), trips["distance_km"])
    return pd.Series(np.bincount(band, people, len(BAND_COLORS)), index=band_names())


def distances_chart(result: Output) -> Chart:
    def draw(ax: "Axes") -> None:
        people = residents_by_band(result)
        shares = people / (people.sum() or 1)
        columns = ax.bar(
            range(len(shares)), 100 * shares, 0.8, color=BAND_COLORS, ec=BORDER, linewidth=0.7
        )
        ax.bar_label(columns, [percent(share) for share in shares], padding=2, fontsize="small")
        ax.margins(y=0.1)
        value_axis(ax, "y", "% of residents")
        name_columns(ax, band_names(), f"{DISTANCE.unit.name} by road to their site, one way")

    return Chart("distances", "Residents by distance to their site", draw)
