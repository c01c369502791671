"""Every figure of a study, marked as sourced or assumed."""

from typing import Any, NamedTuple

from takeback.study.keys.study import Study
from takeback.study.layers import leaves

_NOT_FIGURES = {"name", "title", "solve", "scenarios", "download", "refresh", "basis", "region"}
_SETTINGS = (
    "assessment.ranges.",
    "distances.nearest_sites",
    "sites.merge_within_m",
    "sites.sources.",
    "supply.base_year",
    "uncertainty.draws",
    "uncertainty.seed",
)


class Figure(NamedTuple):
    key: str
    value: float
    standing: str  # "sourced" or "assumed"
    note: str


def figures(study: Study) -> list[Figure]:
    """The numbers that bear on the answer. Zeros that were never set are left out."""
    found, idle = [], _idle(study)
    for key, value in leaves(_with_lists_as_tables(study.model_dump(exclude=_NOT_FIGURES))):
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or key.startswith(_SETTINGS)
        ):
            continue
        if key.endswith((".lat", ".lon", "_lat", "_lon")) or key.startswith(idle):
            continue
        marks = [known for known in study.basis if f"{key}.".startswith(f"{known}.")]
        if value == 0 and key not in marks:
            continue
        if key.endswith(".stand_ins") and not marks:
            continue
        basis = study.basis[max(marks, key=len)] if marks else None
        if basis and basis.sourced is not None:
            found.append(Figure(key, value, "sourced", basis.sourced))
        else:
            found.append(
                Figure(key, value, "assumed", (basis and basis.assumed) or "No source given.")
            )
    return found


def is_assumed(study: Study, key: str) -> bool:
    return not any(each.key == key and each.standing == "sourced" for each in figures(study))


def _idle(study: Study) -> tuple[str, ...]:
    """The figures of routing, in a study that routes nothing."""
    distances = study.distances
    has_water = distances.method == "water" and study.region.source != "files"
    routes = distances.road_file or (has_water and distances.crossings)
    return () if routes else ("distances.crossings.", "distances.detour_")


def _with_lists_as_tables(value: Any) -> Any:
    if isinstance(value, list):
        value = {str(number): entry for number, entry in enumerate(value, 1)}
    if isinstance(value, dict):
        return {key: _with_lists_as_tables(entry) for key, entry in value.items()}
    return value
