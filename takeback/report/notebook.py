"""The report's summary and charts, one at a time, for Jupyter and for users' own figures."""

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.transforms import Bbox

from takeback.errors import InputError
from takeback.report.charts.axes import literal
from takeback.report.markup import summary_html
from takeback.report.pages import page_of
from takeback.report.palette import MUTED
from takeback.results.output import Output


def summary(output: Output) -> str:
    return summary_html(page_of(output))


def plot(output: Output, name: str | None, ax: Axes | None) -> Axes:
    """Draw the named chart, or the first, on the user's axes or on new ones from pyplot."""
    page = page_of(output)
    charts = page.charts
    if not charts:
        raise InputError("This result has nothing to draw.")
    chart = charts.get(name or next(iter(charts)))
    if chart is None:
        why = (
            ", as its sites have no coordinates"
            if name == "map" and "sites" in output.tables
            else ""
        )
        raise InputError(f"This result has no figure {name!r}{why}. It has {', '.join(charts)}.")
    if ax is None:
        from matplotlib import pyplot

        size = 1.25 * chart.width_inches, 1.25 * chart.height_inches
        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    chart.draw(ax)
    ax.set_title(literal(chart.title, 80), loc="left", weight="bold", size="medium")
    _add_footnote(ax, page.grounds)
    return ax


def _add_footnote(ax: Axes, text: str) -> None:
    """Under the labels and the key, where a title of the user's cannot run into it."""

    def drawn(renderer: RendererBase) -> Bbox:
        parts = [ax.get_legend(), *([ax.xaxis, ax.yaxis] if ax.axison else [])]
        boxes = [part.get_tightbbox(renderer) for part in parts if part]
        return Bbox.union([ax.bbox, *(box for box in boxes if box is not None)])

    ax.annotate(
        text, (0, 0), (0, -5), drawn, "offset points", va="top", size="xx-small", color=MUTED
    )
