"""Charts with two axes that both mean something: the front, curves over gamma, and grids."""

from collections.abc import Callable
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from optimize.problem.wording import counted
from takeback.report.charts.axes import legend_below, literal, name_columns, name_rows, value_axis
from takeback.report.content import Chart
from takeback.report.formats import unit_for
from takeback.report.palette import BLUE, INK, LAND, MUTED, SERIES, SKY
from takeback.results.units import Unit, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def front(rows: pd.DataFrame) -> Chart:
    def draw(ax: "Axes") -> None:
        cost, co2 = unit_for("cost", rows["total_cost_usd"]), unit_for("co2", rows["total_co2_kg"])
        x, y = rows["total_co2_kg"] / co2.size, rows["total_cost_usd"] / cost.size
        # Dotted, because there may be no plan between two points.
        ax.plot(x, y, "o:", color=BLUE, linewidth=1, markersize=6)
        ends = {0: " cheapest", len(rows) - 1: " cleanest"} if len(rows) > 1 else {}
        places = np.column_stack([(each - each.min()) / (np.ptp(each) or 1) for each in (x, y)])
        labelled = places[-1]
        for row, point in enumerate(rows["point"]):
            apart = min(np.hypot(*(places[row] - other)) for other in (labelled, places[-1]))
            if row in ends or apart > 0.06 or len(rows) == 1:
                labelled = places[row]
                ax.annotate(
                    f"{point}{ends.get(row, '')}",
                    (x.iloc[row], y.iloc[row]),
                    (5, 4) if row else (0, -14),
                    textcoords="offset points",
                    ha="left" if row else "center",
                    fontsize="small",
                )
        ax.margins(0.13)
        value_axis(ax, "x", f"Net {co2.name}; further left is cleaner")
        value_axis(ax, "y", f"Net cost, {cost.name}")

    return Chart("front", "Cost against CO2", draw, 3.4)


def access_curve(access: pd.Series, label: str, rows: pd.DataFrame, unit: Unit) -> Chart:
    def draw(ax: "Axes") -> None:
        cost = rows["total_cost_usd"] / unit.size
        ax.plot(access, cost, "o:", color=BLUE, linewidth=1, markersize=6)
        for row in sorted({0, len(rows) - 1}):
            sites = counted(rows["open_sites"].iloc[row], "site")
            place = access.iloc[row], cost.iloc[row]
            ax.annotate(sites, place, (0, 7), textcoords="offset points", ha="center", size="small")
        ax.margins(0.13)
        value_axis(ax, "x", label)
        value_axis(ax, "y", f"Net cost, {unit.name}")

    return Chart("front", "Cost against access", draw, 3.4)


def spread(
    name: str, title: str, values: pd.Series, unit: Unit, base: float | None = None
) -> Chart:
    """A histogram of draws, over a band from the 10th percentile to the 90th."""

    def draw(ax: "Axes") -> None:
        drawn = values.dropna() / unit.size
        if len(drawn):
            ax.axvspan(*drawn.quantile([0.1, 0.9]), color=LAND, lw=0, label="80% of draws")
            ax.hist(drawn, min(12, len(drawn)), color=BLUE, edgecolor="white")
        if base is not None:
            ax.axvline(
                base / unit.size, color=INK, ls="--", lw=1.2, label="The study's own figures"
            )
        value_axis(ax, "x", unit.name)
        value_axis(ax, "y", "Draws")
        ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        legend_below(ax)

    return Chart(name, title, draw, 2.8)


def over_gamma(name: str, title: str, shares: pd.DataFrame, label: str) -> Chart:
    """Budgets are evenly spaced, since they tend to be chosen in growing steps."""

    def draw(ax: "Axes") -> None:
        for (series, column), colour, shape in zip(shares.items(), cycle(SERIES), cycle("osD^")):
            ax.plot(100 * column.to_numpy(float), marker=shape, ms=5, color=colour, label=series)
        failed = shares.isna().all(axis=1).to_numpy()
        for place in np.flatnonzero(failed).tolist():
            ax.text(place, 0, " no plan", rotation=90, ha="center", va="bottom", fontsize="small")
        ax.axhline(0, color=MUTED, linewidth=0.8)
        ax.set_xlim(-0.4, len(shares) - 0.6)
        value_axis(ax, "y", label)
        name_columns(ax, shares.index, "Γ: number of figures at their worst at once")
        if shares.shape[1] > 1:
            legend_below(ax)

    return Chart(name, title, draw, 3.2)


def grid(name: str, title: str, values: pd.DataFrame, form: Callable[[float], str]) -> Chart:
    """A heat map with its figures written in. The axes take the names of index and columns."""

    def draw(ax: "Axes") -> None:
        from matplotlib.colors import LinearSegmentedColormap

        cells = values.to_numpy(float)
        shades = LinearSegmentedColormap.from_list("", ["#e8f4fc", SKY]).with_extremes(bad=LAND)
        x, y = (np.arange(count + 1) - 0.5 for count in cells.shape[::-1])
        known = np.ma.masked_invalid(cells)
        mesh = ax.pcolormesh(x, y, known, cmap=shades, ec="white", linewidth=2)
        if known.count():  # a trifling difference must not get the whole range of shades
            mesh.set_clim(known.min(), max(known.max(), known.min() + 0.01 * abs(known.min())))
        for (row, column), value in np.ndenumerate(cells):
            words = "no plan" if np.isnan(value) else form(value)
            ax.text(column, row, words, ha="center", va="center", fontsize="small")
        name_rows(ax, values.index)
        name_columns(ax, values.columns, str(values.columns.name))
        ax.set_ylabel(literal(values.index.name, 36), color=MUTED, fontsize="small")
        ax.spines[:].set_visible(False)

    return Chart(name, title, draw, max(2.6, 0.7 + 0.3 * len(values)))


def in_units(size: float, largest: float) -> Callable[[float], str]:
    """Four significant digits at the largest value, and as many decimals for the rest."""
    digits = max(0, 4 - len(f"{abs(largest) / size:.0f}"))
    return lambda value: number(value / size, digits)
