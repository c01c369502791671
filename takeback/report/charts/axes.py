"""The look that all charts share."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from takeback.report.formats import exact
from takeback.report.palette import INK, MUTED, RULE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def literal(text: object, most: int = 26) -> str:
    """Text that matplotlib will not read as mathematics, and that XML can hold.

    Long names lose their middle, because names in a series tend to differ at the end.
    """
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    if len(shown) > most:
        end = most * 2 // 5  # by default, just enough for "(stand-in)"
        shown = f"{shown[: most - end - 1]}…{shown[-end:]}"
    return shown.replace("$", r"\$")


def value_axis(ax: "Axes", which: Literal["x", "y"], label: str) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(MaxNLocator(5 if which == "x" else 7, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: exact(round(value, 10))))
    axis.set_label_text(literal(label, 60), color=MUTED, fontsize="small")
    axis.set_tick_params(length=0, labelcolor=MUTED, labelsize="small")
    axis.grid(True, color=RULE, linewidth=0.7)
    ax.set_axisbelow(True)
    ax.spines[:].set_visible(False)


def name_rows(ax: "Axes", names: Iterable[object]) -> None:
    """One row for each name, from the top down."""
    labels = [literal(name) for name in names]
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.yaxis.set_tick_params(length=0, labelcolor=INK, labelsize="small")


def name_columns(ax: "Axes", names: Iterable[object], label: str) -> None:
    """Every name while they fit, and then every second or third."""
    labels = [literal(name, 12) for name in names]
    step = 1 + len(labels) * (max(map(len, labels)) + 1) // 64
    ax.set_xticks(range(0, len(labels), step), labels[::step])
    ax.set_xlabel(literal(label, 60), color=MUTED, fontsize="small")
    ax.xaxis.set_tick_params(length=0, labelcolor=INK, labelsize="small")


def legend_below(ax: "Axes", columns: int = 2) -> None:
    """Under the axis label, a fixed distance down however tall the chart is."""
    from matplotlib.transforms import offset_copy

    below = offset_copy(ax.transAxes, ax.get_figure(), y=-28, units="points")  # type: ignore[arg-type]
    ax.legend(
        loc="upper right",
        bbox_to_anchor=(1, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize="small",
        handlelength=1.1,
        handletextpad=0.5,
        columnspacing=1.2,
        borderpad=0,
    )


def rows_height_inches(rows: int, legend: bool = False) -> float:
    return 0.65 + 0.28 * legend + max(rows, 2) * (0.28 if rows <= 15 else 0.18)
