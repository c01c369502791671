"""What a car may use of an OpenStreetMap file, by the meanings that its wiki gives the tags."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, reduce
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.sphere import Floats, Indices
from pipeline.tables.findings import quote_all
from pipeline.tables.road_files.lines import CLASS_KMH, FERRY_KMH, RoadLines, ferry, length_km
from pipeline.units import KM_PER_MILE

CREDIT = "Roads: © OpenStreetMap contributors, ODbL (openstreetmap.org/copyright)"

Tags = Mapping[str, str]

_CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle")  # The most specific comes first.
_OPEN = {"yes", "designated", "permissive", "destination", "customers", "discouraged", "unknown"}
_BARRIERS = {
    "bollard",
    "block",
    "jersey_barrier",
    "cycle_barrier",
    "bus_trap",
    "stile",
    "turnstile",
}
_TRACK_KMH = 15.0
_UNITS_PER_DEGREE, _NOWHERE = 1e7, 2**31 - 1  # as osmium has them


def read(path: Path, kind: str, label: str) -> RoadLines:
    from osmium import InvalidLocationError

    try:
        roads, boats, carless = _ways(path, kind)
    except (RuntimeError, ValueError, InvalidLocationError) as error:
        raise InputError(
            f"{label} is cut off or damaged ({error}). Download or export it again."
        ) from None
    points, line, node, way = roads.lines()
    if not len(line):
        raise InputError(
            f"{label} holds no road that a car may use. It needs ways with a highway tag, "
            "and their nodes."
        )
    lines = pd.DataFrame(roads.about, columns=["kmh", "forward", "backward", "frontage"])
    notes = []
    if carless:
        notes.append(
            f"{label}: ferries not marked as carrying cars are left out: {quote_all(carless)}."
        )
    ferries = list(_dock_to_dock(boats, node))
    return RoadLines(points, line, node, lines.iloc[way], ferries, True, notes, [CREDIT])


class _Ways:
    """Ways as they are read, in flat arrays: a state has millions of nodes."""

    def __init__(self) -> None:
        self.about: list[Any] = []
        self._sizes: list[int] = []
        self._nodes = array("q")

    def add(self, way: Any, about: Any) -> None:
        self.about.append(about)
        self._sizes.append(len(way.nodes))
        for node in way.nodes:
            self._nodes.extend((node.ref, node.y, node.x))

    @property
    def nodes(self) -> Indices:
        """[vertex]: its id, latitude and longitude, to be changed in place."""
        return np.frombuffer(self._nodes, np.int64).reshape(-1, 3)

    def lines(self) -> tuple[Floats, Indices, Indices, Indices]:
        """Points, lines and nodes, and each line's way. A node with no place cuts its way."""
        way = np.repeat(np.arange(len(self._sizes)), self._sizes)
        points = self.nodes[:, 1:] / _UNITS_PER_DEGREE
        placed = (np.abs(points) <= [90, 180]).all(axis=1)
        goes_on = placed & np.roll(placed, -1) & (np.diff(way, append=-1) == 0)
        starts, kept = goes_on & ~np.roll(goes_on, 1), goes_on | np.roll(goes_on, 1)
        return points[kept], np.cumsum(starts)[kept] - 1, self.nodes[kept, 0], way[starts]


def _ways(path: Path, kind: str) -> tuple[_Ways, _Ways, list[str]]:
    """Roads, car ferries, and the names of other ferries. The file may be in any order."""
    import osmium
    from osmium.filter import KeyFilter

    def each(entity: Any, *filters: Any) -> Any:
        objects = osmium.FileProcessor(osmium.io.File(str(path), kind), entity)
        return reduce(osmium.FileProcessor.with_filter, filters, objects)

    places = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    places.ignore_errors()
    barriers = each(osmium.osm.NODE, places, KeyFilter("barrier"))
    blocked = [node.id for node in barriers if _blocks(node.tags)]
    roads, boats, carless = _Ways(), _Ways(), set()
    for way in each(osmium.osm.WAY, KeyFilter("highway", "route"), places):
        tags = way.tags
        if tags.get("route") != "ferry":
            if about := _road(tags):
                roads.add(way, about)
        elif _carries_cars(tags):
            boats.add(way, dict(tags))
        else:
            carless.add(tags.get("name", "unnamed"))

    for nodes in (roads.nodes, boats.nodes):
        # An editor gives negative ids to what is not uploaded yet, and osmium's index skips them.
        if len(drafts := np.flatnonzero(nodes[:, 0] < 0)):
            known = {n.id: (n.location.y, n.location.x) for n in each(osmium.osm.NODE) if n.id < 0}
            nodes[drafts, 1:] = [known.get(id_, (_NOWHERE, _NOWHERE)) for id_ in nodes[drafts, 0]]
    roads.nodes[np.isin(roads.nodes[:, 0], blocked), 1:] = _NOWHERE
    return roads, boats, sorted(carless)


def _access(tags: Tags, keys: tuple[str, ...] = (*_CAR_KEYS, "access")) -> bool | None:
    """Whether a car may pass, if the tags say."""
    for key in keys:
        if value := tags.get(key):
            return not _OPEN.isdisjoint(value.split(";"))
    return None


def _blocks(tags: Tags) -> bool:
    access = _access(tags)
    return tags.get("barrier") in _BARRIERS if access is None else not access


def _carries_cars(tags: Tags) -> bool:
    """Most ferries that say nothing carry only people. `ferry=primary` is part of a road."""
    stated = _access(tags, _CAR_KEYS)
    if stated is None:
        return tags.get("ferry") in CLASS_KMH and _access(tags) is not False
    return stated


def _road(tags: Tags) -> tuple[float, bool, bool, bool] | None:
    """A row of `RoadLines.lines`, if a car may use the way."""
    kind = tags.get("highway", "")
    usual_kmh = _TRACK_KMH if kind == "track" and _access(tags, _CAR_KEYS) else CLASS_KMH.get(kind)
    if usual_kmh is None or _access(tags) is False or tags.get("area") == "yes":
        return None
    implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    oneway = tags.get("oneway", "yes" if implied else "no")
    if oneway == "reversible" or tags.get("service") == "emergency_access":
        return None
    apart = any(tags.get(key, "no") != "no" for key in ("bridge", "tunnel"))
    return (
        _posted_kmh(tags.get("maxspeed", "")) or usual_kmh,
        oneway not in ("-1", "reverse"),
        oneway not in ("yes", "true", "1"),
        not (apart or kind.startswith("motorway") or kind.endswith("_link")),
    )


@cache
def _posted_kmh(text: str) -> float:
    found = re.match(r"(\d+(?:\.\d+)?) *(mph)?", text)
    return float(found[1]) * (KM_PER_MILE if found[2] else 1) if found else 0.0


def _minutes(text: str) -> float:
    """`duration` is mm, hh:mm, hh:mm:ss or ISO 8601."""
    clock = re.fullmatch(r"(?:(\d+):)?(\d+)(?::(\d+))?", text)
    found = clock or re.fullmatch(r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?", text)
    hours, minutes, seconds = map(float, found.groups("0")) if found else (0.0, 0.0, 0.0)
    return 60 * hours + minutes + seconds / 60


def _fare_usd(tags: Tags) -> float:
    charge = tags.get("charge:motorcar") or tags.get("charge", "")
    if found := re.fullmatch(r"(\d+(?:\.\d+)?) *USD(?:/(?:motorcar|car|vehicle))?", charge):
        return float(found[1])
    return 0.0 if "no" in (tags.get("fee"), tags.get("toll")) else np.nan


class _Leg(NamedTuple):
    end: int
    course: Floats
    minutes: float
    tags: Tags


def _dock_to_dock(boats: _Ways, road_nodes: Indices) -> Iterator[dict[str, object]]:
    """One way may call at several docks, and several ways may make up one crossing."""
    points, line, node, way = boats.lines()
    docks = set(node[np.isin(node, road_nodes)].tolist())
    visits = Counter(node.tolist())
    legs: dict[int, list[_Leg]] = defaultdict(list)
    for number, tags in enumerate(boats.about[each] for each in way):
        course, ids = points[line == number], node[line == number].tolist()
        pace = _minutes(tags.get("duration", "")) / (length_km(course) or 1) or 60 / FERRY_KMH
        calls = [at for at, id_ in enumerate(ids) if id_ in docks or visits[id_] > 1]
        for start, end in pairwise(sorted({0, *calls, len(ids) - 1})):
            part = course[start : end + 1]
            legs[ids[start]].append(_Leg(ids[end], part, pace * length_km(part), tags))
            legs[ids[end]].append(_Leg(ids[start], part[::-1], pace * length_km(part), tags))
    docks |= {end for end, leaving in legs.items() if len(leaving) == 1}
    for dock in sorted(docks):
        sailing, passed = list(legs[dock]), {dock}
        while sailing:
            sailing.sort(key=lambda leg: -leg.minutes)
            end, course, minutes, tags = sailing.pop()
            if end in docks and end > dock:
                yield ferry(tags.get("name", ""), course, minutes, _fare_usd(tags))
            elif end not in docks and end not in passed:
                passed.add(end)
                sailing += [
                    _Leg(on.end, np.vstack([course, on.course]), minutes + on.minutes, tags)
                    for on in legs[end]
                ]
