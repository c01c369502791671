"""The best ways through a small network of hubs: the bends of a shore, and crossings' ends."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pipeline.distances.routes import OVERLAND, Routes
from pipeline.keys.distances import Distances
from pipeline.sphere import Floats, Indices

_PAIRS_AT_ONCE = 500_000
_LEAST_WEIGHT = 1e-9  # so that two hubs in one place are still in order


class Steps(NamedTuple):
    """One-way links between numbered places."""

    start: Indices
    end: Indices
    km: Floats
    minutes: Floats


class Hubs(NamedTuple):
    """Passage `n` leads from hub `n` to hub `landing[n]`."""

    number: int
    from_origins: Steps
    """In the order of the origins."""
    between: Steps
    to_destinations: Steps
    crossings: pd.DataFrame
    landing: Indices


def best_routes(
    km: NDArray[np.float32], minutes: NDArray[np.float32], hubs: Hubs, settings: Distances
) -> Routes:
    """Improve, in place, on the direct ways from origins to destinations. NaN is left as it is."""
    weight, onward_km, onward_minutes, onward_first = _onward(hubs, km.shape[1], settings)
    steps = hubs.from_origins
    step_weight = _weight(settings, steps.km, steps.minutes).astype(np.float32)
    direct = km if settings.route == "cheapest" else minutes
    bounds = np.searchsorted(steps.start, np.arange(len(km) + 1)).tolist()
    first = np.full(km.shape, OVERLAND, np.int16)
    for block in np.array_split(np.flatnonzero(np.diff(bounds)), 1 + km.size // _PAIRS_AT_ONCE):
        row, goal = np.nonzero(direct[block] > 0)
        step = np.empty_like(goal)
        spans = pairwise(np.searchsorted(row, np.arange(len(block) + 1)).tolist())
        for origin, (low, high) in zip(block.tolist(), spans, strict=True):
            own = slice(bounds[origin], bounds[origin + 1])
            options = weight.take(steps.end[own], axis=0).take(goal[low:high], axis=1)
            step[low:high] = own.start + (options + step_weight[own, None]).argmin(axis=0)
        origin, hub = block[row], steps.end[step]
        better = weight[hub, goal] + step_weight[step] < direct[origin, goal]
        step, pairs = step[better], (origin[better], goal[better])
        onward = hub[better] * km.shape[1] + goal[better]
        km[pairs] = steps.km[step] + onward_km.take(onward)
        minutes[pairs] = steps.minutes[step] + onward_minutes.take(onward)
        first[pairs] = onward_first.take(onward)
    return Routes(km, minutes, first, onward_first[hubs.landing], hubs.crossings)


def lightest(start: Indices, end: Indices, weight: Floats, size: int) -> tuple[csr_array, Indices]:
    """The graph of the lightest step from each place to each other, and which steps those are."""
    key = start.astype(np.int64) * size + end
    order = np.lexsort((weight, key))
    kept = order[np.diff(key[order], prepend=-1) != 0]
    rows = np.searchsorted(start[kept], np.arange(size + 1)).astype(np.int32)
    return csr_array((weight[kept], end[kept].astype(np.int32), rows), shape=(size, size)), kept


def joined(*tables: tuple[Any, ...]) -> list[Any]:
    """Tuples of columns, one after another."""
    return [np.concatenate(columns) for columns in zip(*tables, strict=True)]


def _weight(settings: Distances, km: Floats, minutes: Floats, usd: Floats | float = 0.0) -> Floats:
    return km + usd / settings.detour_usd_per_km if settings.route == "cheapest" else minutes


def _onward(
    hubs: Hubs, destinations: int, settings: Distances
) -> tuple[NDArray[np.float32], Floats, Floats, NDArray[np.int16]]:
    """[hub, destination]: the best way's weight, km, minutes and first passage."""
    count, size = len(hubs.landing), hubs.number + destinations
    passage_km, passage_minutes, passage_usd = (
        hubs.crossings[name].fillna(0).to_numpy(float).repeat(2)
        for name in ("length_km", "minutes", "fare_usd")
    )
    passages = Steps(np.arange(count), hubs.landing, passage_km, passage_minutes)
    last = hubs.to_destinations._replace(end=hubs.to_destinations.end + hubs.number)
    steps = Steps(*joined(passages, hubs.between, last))
    usd = np.pad(passage_usd, (0, len(steps.km) - count))
    weights = _weight(settings, steps.km, steps.minutes, usd) + _LEAST_WEIGHT
    # Backward from each destination, so that a hub's predecessor is where it goes next.
    graph, kept = lightest(steps.end, steps.start, weights, size)
    weight, following = dijkstra(
        graph, indices=np.arange(hubs.number, size), return_predecessors=True
    )
    keys = steps.end[kept] * size + steps.start[kept]
    km, minutes = np.zeros((2, size, destinations))
    first = np.full(km.shape, OVERLAND, np.int16)
    # Nearest hubs first, so that the rest of each one's way is known by then.
    for hub in np.argsort(weight[:, : hubs.number]).T:
        goal = np.flatnonzero(following[np.arange(destinations), hub] >= 0)
        hub = hub[goal]
        ahead = following[goal, hub].astype(np.intp)
        step = kept[np.searchsorted(keys, ahead * size + hub)]
        km[hub, goal] = steps.km[step] + km[ahead, goal]
        minutes[hub, goal] = steps.minutes[step] + minutes[ahead, goal]
        first[hub, goal] = np.where(step < count, step, first[ahead, goal])
    return weight.T.astype(np.float32, order="C"), km, minutes, first
