"""How far each assumed figure may be from its value, and which figures move together."""

import re
from collections import defaultdict
from typing import NamedTuple

from takeback.errors import InputError
from takeback.study.figures import figures
from takeback.study.keys.study import Study
from takeback.study.problems import suggestion

# These count things, place them, or play no part in the answer.
_UNMOVED = re.compile(
    r"^(law|uncertainty|assessment|distances)\.|^(supply\.year|sites\.add)$"
    r"|\.(stand_ins|min_open|max_open)$"
)
_ONLY_IF_ASKED = (".facilities.", ".composition.")
_FRACTIONS = ("fraction", "participation", "minimum_share", "replaced_share", "busiest_held_to")
# One cause is behind each: wages and power, the market for used devices, and diesel.
_ONE_CAUSE = re.compile(r"^processes\.[^.]+\.|^(?:sites|primary)\.(?=resale_)|^freight\.to_[a-z]+_")


class Range(NamedTuple):
    key: str
    value: float
    low: float
    high: float
    figure: str  # a table by product or material is one figure
    moves_with: str
    given: bool  # by the study, rather than from `assessment.swing`


def ranges(study: Study) -> list[Range]:
    """For each figure that has a range in the study, or else is assumed."""
    items, swing = {*study.products, *study.materials, "default"}, study.assessment.swing
    movable = [each for each in figures(study) if not _UNMOVED.search(each.key)]
    given, keys = study.assessment.ranges, [each.key for each in movable]
    joined_keys = [key for each in study.assessment.together for key in each]
    for name, asked in (("ranges", list(given)), ("together", joined_keys)):
        for key in asked:
            if not any(each == key or (name == "together" and _under(each, key)) for each in keys):
                raise InputError(
                    f"assessment.{name}: {key!r} is not a figure of this study that can be drawn. "
                    f"{suggestion(key, keys)}"
                )
    found = []
    for key, value, standing, _ in movable:
        passed_over = standing != "assumed" or not value or any(p in key for p in _ONLY_IF_ASKED)
        if passed_over and key not in given:
            continue
        table, _, last = key.rpartition(".")
        figure = table if last in items else key
        low, high = value * (1 - swing), value * (1 + swing)
        if figure.endswith("efficiency"):  # it is the loss that is uncertain
            low, high = max(value - (1 - value) * swing, 0.0), value + (1 - value) * swing
        low, high = given.get(key, (low, min(high, 1.0) if figure.endswith(_FRACTIONS) else high))
        joined = (
            each[0] for each in study.assessment.together if any(_under(key, k) for k in each)
        )
        family = _ONE_CAUSE.sub(lambda found: found[0].partition(".")[0] + ".*.", figure)
        family = next(joined, family.replace("primary.*.", "sites.*."))
        found.append(Range(key, value, low, high, figure, family, key in given))
    return found


def swings(study: Study) -> dict[tuple[str, str], dict[str, float]]:
    """For each figure, the overrides that put it at the "low" and the "high" end."""
    moves: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for each in ranges(study):
        moves[each.figure, "low"][each.key] = each.low
        moves[each.figure, "high"][each.key] = each.high
    return moves


def _under(key: str, table: str) -> bool:
    return f"{key}.".startswith(f"{table}.")
