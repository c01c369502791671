"""A page's charts as SVG and PNG files."""

import io
import re
import textwrap
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine

from takeback.report.charts.axes import literal
from takeback.report.content import Chart, Page
from takeback.report.meanwhile import meanwhile
from takeback.report.palette import INK, MUTED

_DOTS_PER_INCH = 200
_TITLE_INCHES, _STAMP_INCHES = 0.32, 0.34
# A hundredth of a point is fine enough, and makes a map a third smaller.
_OUTLINE, _SPARE_DIGITS = re.compile(r'<path d="[^"]*"'), re.compile(r"(?<=\.\d\d)\d+")
_STYLE: dict[str, Any] = {
    "font.size": 11,
    "font.sans-serif": ["DejaVu Sans"],  # ships with matplotlib
    "text.color": INK,
    "text.hinting": "no_hinting",  # so that text is as wide in the PNG as in the SVG
    "svg.fonttype": "none",  # text stays text, to search and edit
    "svg.hashsalt": "takeback",  # the same result gives the same bytes
}


class Picture(NamedTuple):
    svg: str
    shape: float  # width over height, without the stamp


def save_figures(page: Page, folder: Path) -> dict[str, Picture]:
    """Write each chart as SVG and PNG, in our style whatever the user's matplotlib settings."""
    # Shortened, so that a long title cannot push the caution off the figure.
    title = page.summary["title"]
    title = title if len(title) <= 60 else f"{title[:59]}…"
    stamp, charts = f"{title}, by takeback. {page.grounds}", list(page.charts.values())

    def save(some: list[Chart]) -> None:
        for chart in some:
            folder.mkdir(exist_ok=True)
            _save(_figure(chart, stamp), folder, chart.name)

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        # A map takes as long as all the rest.
        here = [chart for chart in charts if chart.key_inches] or charts[::2]
        with meanwhile(lambda: save([chart for chart in charts if chart not in here])):
            save(here)
    return {
        chart.name: Picture(
            (folder / f"{chart.name}.svg").read_text(encoding="utf-8"),
            chart.width_inches / (chart.height_inches + _TITLE_INCHES),
        )
        for chart in charts
    }


def _save(figure: Figure, folder: Path, name: str) -> None:
    # Pillow's default compression takes longer than the drawing does.
    figure.savefig(folder / f"{name}.png", pil_kwargs={"compress_level": 2})
    drawing = io.StringIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    # These are narrower than the font that was measured, so nothing can overflow.
    svg = drawing.getvalue().replace("'DejaVu Sans'", "Helvetica, Arial")
    svg = _OUTLINE.sub(lambda outline: _SPARE_DIGITS.sub("", outline[0]), svg)
    (folder / f"{name}.svg").write_text(svg, encoding="utf-8")


def _figure(chart: Chart, stamp: str) -> Figure:
    width, height = chart.width_inches, chart.height_inches + _TITLE_INCHES + _STAMP_INCHES
    figure = Figure((width, height), dpi=_DOTS_PER_INCH)
    FigureCanvasAgg(figure)
    chart.draw(figure.add_subplot())
    left, bottom, top = 0.06 / width, _STAMP_INCHES / height, 1 - _TITLE_INCHES / height
    if chart.key_inches:
        figure.subplots_adjust(left, bottom + 0.12 / height, 1 - chart.key_inches / width, top)
    else:
        # Run once: an engine left on the figure would draw it twice for each file.
        TightLayoutEngine(pad=0.5, rect=(0, bottom, 1, top)).execute(figure)
    title = literal(chart.title, round(10 * width))
    figure.text(left, 1 - 0.06 / height, title, va="top", fontweight="bold", fontsize=10.5)
    lines = textwrap.wrap(stamp, round(19 * width), max_lines=2, break_on_hyphens=False)
    foot = "\n".join(literal(line, len(line)) for line in lines)
    figure.text(left, 0.05 / height, foot, va="bottom", fontsize=6.5, color=MUTED)
    return figure
