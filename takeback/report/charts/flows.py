"""A Sankey diagram from the products collected to what becomes of them."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from takeback.report.charts.axes import literal
from takeback.report.content import Chart
from takeback.report.formats import item_names, part_of
from takeback.report.palette import INK, SERIES
from takeback.results.output import Output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REUSED, _LANDFILLED = "Reused whole", "Landfilled"
_BAR_WIDTH = 0.03
_ROW_INCHES = 0.2  # for a label
_MASS_INCHES = 2.3  # for all that is collected


def mass_by_fate(result: Output) -> pd.DataFrame:
    """Kg, with a row for each product and a column for each material, reuse and landfill."""
    flows = result.tables["mass_flow"]
    materials = flows["material"].map(item_names(result, "material"))
    ends = flows["fate"].map({"reused": _REUSED, "landfilled": _LANDFILLED}).fillna(materials)
    products = flows["product"].map(item_names(result, "product"))
    kg = flows["mass_kg"].groupby([products, ends]).sum().unstack(fill_value=0)
    # The heaviest first, with reuse above the materials and landfill below them.
    heaviest = kg.sum().sort_values(ascending=False).index
    order = sorted(heaviest, key=lambda end: {_REUSED: -1, _LANDFILLED: 1}.get(end, 0))
    return kg.loc[kg.sum(axis=1).sort_values(ascending=False).index, order]


def flows_chart(result: Output) -> Chart:
    table = mass_by_fate(result)
    kg = table.to_numpy(float)
    inches = kg / kg.sum() * _MASS_INCHES
    height = max(_slots(inches.sum(axis=side)).sum() for side in (0, 1))

    def draw(ax: "Axes") -> None:
        from matplotlib.collections import PolyCollection

        colours = [colour for colour, _ in zip(cycle(SERIES), table.index)]
        left, right = (_tops(inches.sum(axis=side), height) for side in (1, 0))
        start = left[:, None] + inches.cumsum(axis=1) - inches
        end = right[None, :] + inches.cumsum(axis=0) - inches
        product, fate = np.nonzero(kg)
        x = np.linspace(0, 1, 30)
        top = start[product, fate, None] + np.outer((end - start)[product, fate], _ease(x))
        y = np.hstack([top, (top + inches[product, fate, None])[:, ::-1]])
        ribbons = np.stack([np.broadcast_to(np.append(x, x[::-1]), y.shape), y], axis=2)
        faces = [colours[row] for row in product]
        ax.add_collection(PolyCollection(list(ribbons), facecolors=faces, alpha=0.5, lw=0))

        for names, tops, side, colour in (
            (table.index, left, 1, colours),
            (table.columns, right, 0, [INK]),
        ):
            sizes, middle = inches.sum(axis=side), -_BAR_WIDTH / 2 if side else 1 + _BAR_WIDTH / 2
            ax.bar(middle, sizes.clip(min=0.008), _BAR_WIDTH, tops, color=colour)
            for name, at, total in zip(names, tops + sizes / 2, kg.sum(axis=side), strict=True):
                ax.text(
                    middle + (-0.04 if side else 0.04),
                    at,
                    f"{literal(name, 18)}: {part_of(total, kg.sum())}",
                    ha="right" if side else "left",
                    va="center",
                    fontsize=8.5,
                )
        ax.set(xlim=(-_BAR_WIDTH, 1 + _BAR_WIDTH), ylim=(height, 0))
        ax.set_axis_off()

    return Chart("mass_flow", "From products to materials, mass a year", draw, height + 0.2)


def _ease(x: np.ndarray) -> np.ndarray:
    return np.asarray(x * x * (3 - 2 * x))


def _slots(sizes: np.ndarray) -> np.ndarray:
    """However thin a bar, its label needs a row."""
    return np.asarray(np.maximum(sizes + 0.06, _ROW_INCHES))


def _tops(sizes: np.ndarray, height: float) -> np.ndarray:
    slots = _slots(sizes)
    slots += (height - slots.sum()) / len(slots)
    return np.asarray(slots.cumsum() - (slots + sizes) / 2)
