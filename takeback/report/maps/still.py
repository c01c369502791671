"""The map in matplotlib, on axes of longitude and latitude."""

from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from optimize.problem.arrays import Floats
from takeback.report import palette
from takeback.report.maps.names import TownNames
from takeback.report.maps.scene import Scene
from takeback.report.maps.shading import rings
from takeback.results.units import DISTANCE

_KM_PER_DEGREE = 111.2


def draw_map(ax: Axes, scene: Scene) -> None:
    bands = _land(ax, scene)
    if "standing" in scene.sites:
        key = _standings(ax, scene)
    else:
        key = [*_sites(ax, scene), *_processors(ax, scene), *_flows(ax, scene)]
    key += _crossings(ax, scene)
    key += _towns(ax, scene)
    if scene.counties["unmet"].any():
        hatched = Patch(fc="none" if bands else palette.UNMET, ec=palette.RED, hatch="///")
        hatched.set_label("County short of sites")
        key.append(hatched)
    ax.set(xlim=scene.bounds[:, 0], ylim=scene.bounds[:, 1], aspect=1 / scene.squeeze)
    ax.set_axis_off()
    _scale_bar(ax, scene)
    _legend(ax, key + bands)


def _land(ax: Axes, scene: Scene) -> list[Artist]:
    def fill(outlines: list[Floats], **style: object) -> None:
        if outlines:
            path = Path.make_compound_path(*(Path(ring, closed=True) for ring in outlines))
            ax.add_artist(PathPatch(path, **style))  # `add_patch` would walk every edge

    counties, areas = scene.counties, scene.areas
    outlines = [ring for shape in counties["outline"] for ring in rings(shape)]
    if not scene.shading:
        fill(outlines, fc=palette.LAND, lw=0)
    for band, shapes in scene.shading.items():
        fill(shapes, fc=palette.BAND_COLORS[band], ec=palette.BAND_COLORS[band], lw=0.2)
    short = [ring for shape in counties["outline"][counties["unmet"]] for ring in rings(shape)]
    fill(short, fc=palette.UNMET if areas.empty else "none", ec=palette.RED, hatch="//", lw=0.6)
    fill(outlines, fc="none", ec=palette.BORDER, lw=0.4)
    if areas.empty:
        return []
    if not scene.shading:
        colors = np.array(palette.BAND_COLORS)[areas["band"]]
        many = len(areas) > 500
        ax.scatter(
            areas["lon"],
            areas["lat"],
            9 if many else 45,
            colors,
            marker="h",
            edgecolors=palette.BORDER,
            linewidths=0.2 if many else 0.5,
            rasterized=many,
        )
    return [
        Patch(visible=False, label=" "),
        Patch(visible=False, label="Drive to site, one way"),
        *(
            Patch(fc=color, ec=palette.BORDER, lw=0.4, label=f"{name} {DISTANCE.unit.name}")
            for name, color in zip(palette.band_names(), palette.BAND_COLORS, strict=True)
        ),
    ]


def _sites(ax: Axes, scene: Scene) -> list[Artist]:
    key: list[Artist] = []
    marks = scene.sites[["open", "added", "stand_in"]]
    for is_open, added, stand_in, label in (
        (True, False, False, "Existing site" if marks["added"].any() else "Open site"),
        (True, False, True, "Open stand-in site"),
        (True, True, False, "New site"),
        (True, True, True, "New stand-in site"),
        (False, False, False, "Site not in use"),
        (False, False, True, "Stand-in site not in use"),
    ):
        sites = scene.sites[(marks.to_numpy(bool) == (is_open, added, stand_in)).all(axis=1)]
        if sites.empty:
            continue
        color = palette.ADDED if added else palette.SITE if is_open else palette.CLOSED
        face, edge = ("white", color) if stand_in else (color, "white")
        if is_open:
            sites = sites.sort_values("size", ascending=False)
            area = (8.5 * sites["size"]) ** 2
            width = 0.8 if stand_in else 0.35
            ax.scatter(
                sites["lon"], sites["lat"], area, face, edgecolors=edge, linewidths=width, zorder=4
            )
            key.append(_symbol("o", 6, face, color, label))
        else:
            ax.plot(sites["lon"], sites["lat"], "o", ms=1.8, mfc=face, mec=color, mew=0.4, zorder=3)
            key.append(_symbol("o", 2.5, face, color, label))
    return key


def _standings(ax: Axes, scene: Scene) -> list[Artist]:
    """How often each site opens among the draws of `confidence`. A stand-in is hollow."""
    sites, key = scene.sites, list[Artist]()
    for standing, shape, size, color, label in (
        ("sure", "o", 4.5, palette.SITE, "Sure to open"),
        ("interchangeable", "D", 4, palette.GREEN, "Interchangeable with a neighbor"),
        ("sometimes", "s", 4, palette.ORANGE, "Opens in some draws"),
        ("never", "o", 1.8, palette.CLOSED, "Never opens"),
    ):
        chosen = sites[sites["standing"] == standing]
        for stand_in, some in chosen.groupby("stand_in"):
            face, edge = ("white", color) if stand_in else (color, "white")
            style: dict[str, Any] = {
                "ms": size,
                "mfc": face,
                "mec": edge,
                "mew": 0.8 if stand_in else 0.25,
            }
            ax.plot(some["lon"], some["lat"], shape, zorder=3 + (standing != "never"), **style)
        key += [_symbol(shape, size + 1, color, color, label)] if len(chosen) else []
    if sites["stand_in"].any():
        key.append(_symbol("o", 5.5, "white", palette.MUTED, "Hollow: a stand-in site"))
    return key


def _processors(ax: Axes, scene: Scene) -> list[Artist]:
    """Only the open ones, and only those in view."""
    table, key = scene.processors, list[Artist]()
    if table.empty:
        return key
    points = table[["lon", "lat"]].to_numpy()
    seen = table["open"] & ((points >= scene.bounds[0]) & (points <= scene.bounds[1])).all(axis=1)
    for (tier, stand_in), plants in table[seen].groupby(["tier", "stand_in"]):
        shape, size = ("s", 8) if tier == "primary" else ("D", 4)
        face = "white" if stand_in else palette.PROCESSOR
        edge = palette.PROCESSOR if stand_in else "white"
        ax.plot(plants["lon"], plants["lat"], shape, ms=size, mfc=face, mec=edge, mew=1.3, zorder=5)
        label = f"Stand-in {tier} processor" if stand_in else f"{str(tier).title()} processor"
        key.append(_symbol(shape, min(size + 0.5, 6.5), face, palette.PROCESSOR, label))
    return key


def _flows(ax: Axes, scene: Scene) -> list[Artist]:
    flows = scene.flows("primary")
    if flows.empty:
        return []
    lines = flows[["lon", "lat", "lon_to", "lat_to"]].to_numpy().reshape(-1, 2, 2)
    widths = 0.2 + 0.9 * flows["mass_kg"] / flows["mass_kg"].max()
    drawn = LineCollection(
        list(lines), colors=palette.PROCESSOR, linewidths=widths, alpha=0.25, zorder=2
    )
    ax.add_collection(drawn, autolim=False)
    return [
        Line2D([], [], color=palette.PROCESSOR, alpha=0.6, lw=1, label="Haul to primary processor")
    ]


def _crossings(ax: Axes, scene: Scene) -> list[Artist]:
    key: list[Artist] = []
    for kind, table in scene.crossings.groupby("kind") if len(scene.crossings) else ():
        ends = table[["from_lon", "from_lat", "to_lon", "to_lat"]].to_numpy().reshape(-1, 2, 2)
        style: dict[str, Any] = {"color": palette.CROSSING, "linewidth": 1.1}
        style["linestyle"] = (0, (2, 1.2)) if kind == "ferry" else "-"
        ax.add_collection(LineCollection(list(ends), zorder=3, **style), autolim=False)
        key.append(Line2D([], [], label=f"{str(kind).title()} in use", **style))
    return key


def _towns(ax: Axes, scene: Scene) -> list[Artist]:
    opened = [table[table["open"]] for table in (scene.sites, scene.processors) if len(table)]
    short = scene.towns[scene.towns["unmet"]]
    symbols = np.vstack([table[["lon", "lat"]].to_numpy(float) for table in (*opened, short)])
    if len(scene.towns):
        ax.add_artist(TownNames(ax, scene.towns, symbols))
    elif len(counties := scene.counties):  # the next best thing to find one's way by
        counties = counties.iloc[np.argsort(-shapely.area(counties["outline"].to_numpy()))]
        lon, lat = shapely.get_coordinates(shapely.point_on_surface(counties["outline"])).T
        named = counties.assign(place=counties["county"], lon=lon, lat=lat, unmet=False)
        ax.add_artist(TownNames(ax, named, symbols, points=False))
    if short.empty:
        return []
    ax.plot(
        short["lon"], short["lat"], "^", ms=5.5, mfc=palette.SHORT, mec="white", mew=0.5, zorder=6
    )
    return [_symbol("^", 6, palette.SHORT, palette.SHORT, "City or town short of sites")]


def _symbol(shape: str, size: float, face: str, edge: str, label: str) -> Line2D:
    return Line2D([], [], ls="", marker=shape, ms=size, mfc=face, mec=edge, label=label)


def _legend(ax: Axes, key: list[Artist]) -> Legend:
    return ax.legend(
        key,
        [str(entry.get_label()) for entry in key],
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        fontsize="x-small",
        handlelength=1.3,
        labelspacing=0.55,
    )


def _scale_bar(ax: Axes, scene: Scene) -> None:
    width = np.ptp(scene.bounds[:, 0]) * scene.squeeze * _KM_PER_DEGREE / DISTANCE.unit.size
    steps = np.outer(10.0 ** np.arange(-2, 5), [1, 2, 5]).ravel()
    length = steps[steps <= width / 5][-1]
    end = 0.02 + length / width
    ax.plot([0.02, end], [0, 0], color=palette.INK, lw=1.2, transform=ax.transAxes, clip_on=False)
    label = f"{length:g} {DISTANCE.unit.name}".replace("1 miles", "1 mile")
    ax.text(end + 0.01, 0, label, transform=ax.transAxes, va="center", fontsize="x-small")
