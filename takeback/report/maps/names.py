"""Towns' names on the still map, placed anew at each drawing so that none overlap."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase

from optimize.problem.arrays import Floats
from takeback.report import palette
from takeback.report.charts.axes import literal

_TRIED, _MOST_NAMED = 90, 26  # beside those short of sites
_POINTS = 6.5  # of the type; the lengths below are in points too
_CLEAR, _CROWDED = 3.5, 17  # of the name from its town, and of a town from one already named
_SIDES = np.array(
    [(1, 0), (-1, 0), (0, 1), (0, -1), (0.9, 0.8), (-0.9, 0.8), (0.9, -0.8), (-0.9, -0.8)]
)


class TownNames(Artist):
    """Draws nothing itself. It runs before the names do, and moves or hides each."""

    zorder = 0

    def __init__(self, ax: Axes, towns: pd.DataFrame, symbols: Floats, points: bool = True) -> None:
        """The first towns have the first claim. Names keep off the `symbols` where they can.

        Places that are not `points`, as counties are not, have their names on them and no dot.
        """
        super().__init__()
        self.ax, self.towns, self.symbols = ax, towns.head(_TRIED), symbols
        self.sides = _SIDES if points else np.vstack([(0, 0), _SIDES])
        backing = {"boxstyle": "square,pad=0.12", "fc": "white", "lw": 0, "alpha": 0.72}
        self.dots = ax.plot([], [], "s", ms=2.2, mfc="black", mec="white", mew=0.4, zorder=3.5)[0]
        self.dots.set_visible(points)
        self.names = [
            ax.annotate(
                literal(name),
                (lon, lat),
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center_baseline",
                size=_POINTS,
                style="normal" if points else "italic",
                color=palette.SHORT if unmet else "black",
                bbox=backing,
                zorder=7,
                in_layout=False,
            )
            for name, lon, lat, unmet in self.towns[["place", "lon", "lat", "unmet"]].to_numpy()
        ]
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        scale = 72 / self.ax.figure.dpi
        places = self.towns[["lon", "lat"]].to_numpy(float)
        at, symbols = (self.ax.transData.transform(each) * scale for each in (places, self.symbols))
        low, high = self.ax.bbox.get_points() * scale
        unmet, named = self.towns["unmet"].to_numpy(bool), np.zeros(len(at), bool)
        middles, halves = np.empty((0, 2)), np.empty((0, 2))
        for town, name in enumerate(self.names):
            name.set_visible(False)
            crowded = (np.hypot(*(at[named] - at[town]).T) < _CROWDED).any()
            if not unmet[town] and (crowded or (named & ~unmet).sum() >= _MOST_NAMED):
                continue
            width = renderer.get_text_width_height_descent(
                name.get_text(), name.get_fontproperties(), False
            )[0]
            half = np.array([width * scale / 2 + 1.5, 0.62 * _POINTS + 0.5])
            tried = at[town] + self.sides * (half + _CLEAR)
            free = ((tried - half >= low) & (tried + half <= high)).all(axis=1)
            free &= ~(np.abs(tried[:, None] - middles) < half + halves).all(axis=2).any(axis=1)
            if free.any():
                hidden = (np.abs(tried[:, None] - symbols) < half + 2).all(axis=2).sum(axis=1)
                middle = tried[np.where(free, hidden, np.inf).argmin()]
                middles = np.vstack([middles, middle, at[town]])
                halves = np.vstack([halves, half, (1.5, 1.5)])
                name.set(position=tuple(middle - at[town]), visible=True)
                named[town] = True
        self.dots.set_data(*places[named & ~unmet].T)
