"""Charts with one row for each name."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from takeback.report.charts.axes import (
    legend_below,
    literal,
    name_rows,
    rows_height_inches,
    value_axis,
)
from takeback.report.content import Chart
from takeback.report.palette import BLUE, INK, MUTED, ORANGE, SERIES
from takeback.results.units import Unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR = 0.66  # of a row's height


def bars(
    name: str,
    title: str,
    values: pd.Series,
    unit: Unit,
    form: Callable[[float], str],
    *,
    colour: str | Sequence[str] = BLUE,
    missing: str | Sequence[str] = "no plan",
    mark: tuple[str, float] | None = None,
) -> Chart:
    """A bar for each entry, with its figure or with why it has none. `mark` is a named line."""

    def draw(ax: "Axes") -> None:
        amounts = values.to_numpy(float)
        ax.barh(range(len(values)), np.nan_to_num(amounts) / unit.size, _BAR, color=colour)
        reasons = np.broadcast_to(missing, len(values))
        write_figures(
            ax,
            (why if np.isnan(x) else form(x) for x, why in zip(amounts, reasons, strict=True)),
        )
        if mark:
            ax.axvline(mark[1] / unit.size, color=INK, ls="--", lw=1.2, label=literal(mark[0], 55))
            legend_below(ax)
        finish_rows(ax, values.index, unit.name)

    return Chart(name, title, draw, rows_height_inches(len(values), bool(mark)))


def stacked(
    name: str,
    title: str,
    parts: pd.DataFrame,
    unit: Unit,
    figures: Sequence[str],
    colours: Sequence[str] = SERIES,
) -> Chart:
    """The columns end to end: gains to the right of zero, losses to the left."""

    def draw(ax: "Axes") -> None:
        right, left = np.zeros(len(parts)), np.zeros(len(parts))
        for (label, column), colour in zip(parts.items(), colours, strict=False):
            amounts = column.to_numpy(float) / unit.size
            if amounts.any():
                start = np.where(amounts < 0, left, right)
                ax.barh(range(len(parts)), amounts, _BAR, start, color=colour, label=literal(label))
                right, left = right + amounts.clip(min=0), left + amounts.clip(max=0)
        write_figures(ax, figures)
        finish_rows(ax, parts.index, unit.name)
        if parts.to_numpy().any():
            legend_below(ax, 3)

    return Chart(name, title, draw, rows_height_inches(len(parts), legend=True))


def grouped(name: str, title: str, values: pd.DataFrame, unit: Unit) -> Chart:
    """The columns side by side in each row."""

    def draw(ax: "Axes") -> None:
        height = 0.76 / values.shape[1]
        for place, ((label, column), colour) in enumerate(zip(values.items(), cycle(SERIES))):
            rows = np.arange(len(values)) - 0.38 + (place + 0.5) * height
            ax.barh(rows, column / unit.size, height, color=colour, label=literal(label))
        finish_rows(ax, values.index, unit.name)
        legend_below(ax)

    return Chart(name, title, draw, rows_height_inches(len(values), legend=True))


def dots(name: str, title: str, values: pd.DataFrame, unit: Unit) -> Chart:
    """A shape for each column, a little apart so that equal values do not hide each other."""

    def draw(ax: "Axes") -> None:
        shifts = np.linspace(-0.25, 0.25, values.shape[1] + 2)[1:-1] * 1.6
        looks = zip(values.items(), shifts, cycle(SERIES), cycle("osD^vPX*"))
        for (label, column), shift, colour, shape in looks:
            rows = np.arange(len(values)) + shift
            ax.plot(column / unit.size, rows, shape, ms=5, color=colour, label=literal(label, 24))
        for row in range(0, len(values), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="#f4f6f8", lw=0, zorder=0)
        finish_rows(ax, values.index, unit.name)
        legend_below(ax)

    further_legend_inches = 0.2 * ((values.shape[1] - 1) // 2)
    return Chart(name, title, draw, rows_height_inches(len(values), True) + further_legend_inches)


def tornado(
    name: str, title: str, sides: Mapping[str, pd.Series], base: float, unit: Unit
) -> Chart:
    """Bars from the base answer to the answer with each figure low, and high."""
    names = next(iter(sides.values())).index

    def draw(ax: "Axes") -> None:
        rows = np.arange(len(names))
        for (label, answers), colour, shift in zip(
            sides.items(), (ORANGE, BLUE), (0.05, 0.27), strict=True
        ):
            change = answers.to_numpy(float) - base
            ax.barh(rows + shift, np.nan_to_num(change), 0.22, base, color=colour, label=label)
            for row in rows[np.isnan(change)]:
                ax.text(base, row + shift, " no answer", va="center", fontsize="xx-small")
        finish_rows(ax, names, unit.name, base)
        # Names of figures are long, so each goes above its bars.
        ax.set_yticks([])
        edge, backing = ax.get_yaxis_transform(), {"facecolor": "white", "linewidth": 0, "pad": 1}
        for row, words in enumerate(names):
            ax.text(0, row - 0.18, literal(words, 62), transform=edge, size="small", bbox=backing)
        legend_below(ax)

    return Chart(name, title, draw, 0.95 + 0.42 * max(len(names), 2))


def finish_rows(ax: "Axes", names: Iterable[object], label: str, origin: float = 0) -> None:
    ax.axvline(origin, color=MUTED, linewidth=0.8)
    value_axis(ax, "x", label)
    name_rows(ax, names)


def write_figures(ax: "Axes", figures: Iterable[str]) -> None:
    """In a column to the right of the rows, where they can never cross a bar or a name."""
    beside = ax.get_yaxis_transform()
    for row, figure in enumerate(figures):
        ax.text(1.02, row, literal(figure), transform=beside, va="center", fontsize="small")
