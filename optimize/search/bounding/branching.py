"""Whole sites from fractional ones: a dive for a plan, and branch and bound for a proof."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from optimize.backends.clock import Clock
from optimize.problem.arrays import Flags, Ints
from optimize.search.bounding.siting import WHOLE, Point, Siting

DIVE_ITERATIONS = 240


def dive(
    siting: Siting, point: Point, clock: Clock, tolerance: float, target: float, close_below: float
) -> Point:
    """Decide the most nearly open sites, a few at a time, until none is fractional.

    Gives up once the bound reaches `target`.
    """
    lower, upper = siting.lower.copy(), siting.upper
    while not clock.stopped and point.bound < min(target, siting.ceiling):
        opened = point.values[siting.sites]
        lower |= opened > 1 - WHOLE
        fractional = np.flatnonzero(upper & ~lower & (opened > WHOLE))
        if not len(fractional):
            break
        order = fractional[np.argsort(-opened[fractional], kind="stable")]
        chosen = np.isin(np.arange(len(lower)), _apart(siting, point, order)[: 1 + len(order) // 4])
        # If closing some uses up much of the room that is left, open them all.
        too_dear = min(point.bound + (target - point.bound) / 4, siting.ceiling)
        for closed in (chosen & (opened < close_below), np.zeros_like(chosen)):
            sites = lower | (chosen & ~closed), upper & ~closed
            stop = too_dear if closed.any() else target
            deeper = siting.relax(point, *sites, clock, tolerance, stop, iterations=DIVE_ITERATIONS)
            if deeper.bound < stop or not closed.any():
                break
        point, (lower, upper) = deeper, sites
    return point


def _apart(siting: Siting, point: Point, order: Ints) -> list[int]:
    """Those sites that share no demand with an earlier one, so that opening one spoils no other."""
    used = np.flatnonzero(point.values[siting.pairs] > WHOLE)
    site, demand = siting.site[used], siting.demand[used]
    taken, chosen = np.zeros(siting.demands, bool), []
    for candidate in order.tolist():
        served = demand[site == candidate]
        if not taken[served].any():
            chosen.append(candidate)
        taken[served] = True
    return chosen


@dataclass(order=True)
class _Node:
    bound: float
    number: int
    lower: Flags = field(compare=False)
    upper: Flags = field(compare=False)
    start: Point = field(compare=False)


def branch_and_bound(
    siting: Siting,
    root: Point,
    clock: Clock,
    tolerance: float,
    target: Callable[[], float],
    on_whole: Callable[[Point], None],
    node_limit: int,
) -> float:
    """A bound for whole sites, raised to `target()` if it can be.

    `on_whole` is shown each solution with whole sites, and may lower the target.
    """
    numbers, seen = count(1), set[bytes]()
    queue = [_Node(root.bound, 0, siting.lower, siting.upper, root)]
    settled = np.inf  # the least bound of all that has been set aside
    nodes = 0
    while queue and nodes < node_limit and not clock.late:
        goal = min(target(), settled)
        if queue[0].bound >= goal:
            break
        node, nodes = heapq.heappop(queue), nodes + 1
        point = siting.relax(
            node.start, node.lower, node.upper, clock, tolerance, goal, 0.2, iterations=900
        )
        opened = point.values[siting.sites]
        whole = bool(np.abs(opened - np.round(opened)).max() < WHOLE)
        if whole and point.bound < goal:
            point = siting.relax(point, node.lower, node.upper, clock, tolerance, goal)
            if point.bound < goal and (key := (opened > 0.5).tobytes()) not in seen:
                seen.add(key)
                on_whole(point)
                goal = min(target(), settled)
        bound, opened = max(point.bound, node.bound), point.values[siting.sites]
        if point.bound >= siting.ceiling:
            continue
        # A site is decided if going against its worth would pass the goal.
        against = point.bound + np.abs(point.worth)
        decided = node.upper & ~node.lower & (against >= goal)
        lower = node.lower | (decided & (point.worth < 0))
        upper = node.upper & ~(decided & (point.worth > 0))
        split = np.where(upper & ~lower, np.minimum(opened, 1 - opened), -1.0)
        converged = abs(point.estimate - point.bound) <= tolerance
        if bound >= goal or split.max() < 0 or (converged and split.max() < 1e-4):
            settled = min(settled, bound)
            continue
        settled = min(settled, against[decided].min(initial=np.inf))
        load = np.abs(point.rents)
        site = np.arange(len(split)) == np.argmax(np.where(split < 0, -1, split * (load + 1e-9)))
        start = Point(point.values.astype(np.float32), point.prices)
        for least, most in ((lower | site, upper), (lower, upper & ~site)):
            heapq.heappush(queue, _Node(bound, next(numbers), least, most, start))
    clock.note(f"branched on sites: {nodes} nodes")
    return min(settled, queue[0].bound) if queue else settled
