"""Capacities, minimum shipments and numbers open, the same in every tier."""

from collections.abc import Callable

import numpy as np

from optimize.formulation.model import Model, Term, numbered
from optimize.formulation.variables import Opening, finite
from optimize.problem.arrays import Flags, Floats, Ints
from optimize.problem.network import Tier
from optimize.problem.wording import mass

# Extra terms that a capacity row must leave room for, given its name and rows [facility, item].
Margin = Callable[[str, Ints], list[Term]]


def respect_capacities(
    model: Model, opening: Opening, available: float = 1.0, margin: Margin | None = None
) -> None:
    """An open facility takes no more than its capacity, by item (eq. 13–15) and in total."""
    tier = opening.tier
    for scope, capacity_kg in _scopes(tier.item_capacity_kg, tier.capacity_kg):
        name, limited = f"{tier.kind} capacity {scope}", np.isfinite(capacity_kg)
        count, row = numbered(limited)
        if count:
            terms = _intake_less_limit(opening, row, available * finite(capacity_kg))
            terms += margin(name, row) if margin else []
            explain = _explainer(tier, scope, limited, "{} needs {} more capacity{}")
            model.add_rows(name, count, terms, upper=0.0, explain=explain)


def require_minimum_shipments(model: Model, opening: Opening) -> None:
    """An open facility gets at least its minimum, by item (eq. 16–18) and in total."""
    tier = opening.tier
    for scope, minimum_kg in _scopes(tier.item_minimum_kg, tier.minimum_kg):
        count, row = numbered(minimum_kg > 0)
        if count:
            terms = _intake_less_limit(opening, row, minimum_kg)
            explain = _explainer(tier, scope, minimum_kg > 0, "{} falls {} short of its minimum{}")
            model.add_rows(f"{tier.kind} minimum {scope}", count, terms, lower=0.0, explain=explain)


def count_open_facilities(model: Model, opening: Opening, needed: int = 0) -> None:
    """At least `min_open` facilities are open (eq. 19–21), and at most `max_open`.

    `needed` is a number that the capacities imply. Stating it tightens the relaxation.
    """
    tier, terms = opening.tier, [(0, opening.is_open, 1.0)]

    def too_few(_: int, short: float) -> str:
        return f"at least {tier.min_open} {tier.kind}s must be open, but {short:.0f} of them cannot"

    def too_many(_: int, over: float) -> str:
        limit = f"at most {tier.max_open} {tier.kind}s may be open"
        return f"{limit}, but the other rules need {over:.0f} more"

    if tier.min_open:
        model.add_rows(f"fewest {tier.kind}s", 1, terms, lower=tier.min_open, explain=too_few)
    if needed > max(tier.min_open, 1):
        model.add_rows(f"enough {tier.kind}s", 1, terms, lower=needed, explain=lambda *_: "")
    if tier.max_open is not None:
        model.add_rows(f"most {tier.kind}s", 1, terms, upper=tier.max_open, explain=too_many)


def fewest_to_hold(tier: Tier, total_kg: float) -> int:
    """How many facilities it takes, largest first, to hold this mass."""
    largest_kg = np.sort(tier.capacity_kg[~tier.forced_closed])[::-1]
    return int(np.searchsorted(np.cumsum(largest_kg), total_kg * (1 - 1e-9))) + 1


def _scopes(by_item_kg: Floats, total_kg: Floats) -> list[tuple[str, Floats]]:
    return [("by item", by_item_kg), ("in total", total_kg[:, None])]


def _intake_less_limit(opening: Opening, row: Ints, limit_kg: Floats) -> list[Term]:
    return [*opening.received(row, 1.0), (row, opening.is_open[:, None], -limit_kg)]


def _explainer(tier: Tier, scope: str, has_row: Flags, text: str) -> Callable[[int, float], str]:
    def explain(row: int, shortfall_kg: float) -> str:
        facility, item = np.argwhere(has_row)[row]
        what = f" for {tier.items[item]}" if scope == "by item" else ""
        return text.format(f"{tier.kind} {tier.names[facility]}", mass(shortfall_kg), what)

    return explain
