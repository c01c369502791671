"""The differences between two versions of a study, as the lists that `--json` prints."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any

from pipeline.sources.spec import RawFile
from takeback.results.sentences import within_gap
from takeback.stages.snapshots.state import Site, Survey, Totals
from takeback.study.layers import leaves, names_a_file

Row = dict[str, Any]

_SAME_PLACE_DECIMALS = 5  # about a meter


def source_changes(
    before: Mapping[str, RawFile], after: Mapping[str, RawFile], titles: Mapping[str, str]
) -> list[Row]:
    return [
        {
            "source": titles[key],
            "size_before": before[key].size,
            "size": file.size,
            "size_unit": file.size_unit,
        }
        for key, file in after.items()
        if key in before and before[key].sha256 != file.sha256
    ]


def setting_changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Row]:
    old, new = _by_key(before), _by_key(after)
    keys = [key for key in new | old if old.get(key) != new.get(key)]
    # A figure that is changed also loses its source, which is not a second change.
    figures = [key for key in keys if not key.startswith("basis.")]
    return [{"key": key, "before": old.get(key), "value": new.get(key)} for key in figures or keys]


def survey_changes(before: Survey, after: Survey) -> dict[str, list[Row]]:
    pairs, removed, added = _paired(before.sites, after.sites)
    return {
        "sites_added": [site.model_dump() for site in added],
        "sites_removed": [site.model_dump() for site in removed],
        "sites_moved": [_move(old, new) for old, new in pairs if _place(old) != _place(new)],
        "sites_edited": [
            new.model_dump() | {"name_before": old.name, "status_before": old.status}
            for old, new in pairs
            if (old.name, old.status) != (new.name, new.status)
        ],
        "populations_changed": [{"before": before.populations, "value": after.populations}]
        if before.populations not in ("", after.populations)
        else [],
        "cities_crossed": _crossings(before, after),
        "rules_newly_unmet": _rules_only_in(after, before),
        "rules_no_longer_unmet": [
            {key: rule[key] for key in ("rule", "place", "measure")}
            for rule in _rules_only_in(before, after)
        ],
    }


def total_changes(before: Totals, after: Totals) -> Row:
    return {
        "cost_change_usd": round(after.total_cost_usd - before.total_cost_usd, 2) + 0.0,
        "co2_change_kg": round(after.total_co2_kg - before.total_co2_kg, 2) + 0.0,
        "open_sites_change": after.open_sites - before.open_sites,
        "change_within_gap": within_gap(before.model_dump(), after.model_dump()),
    }


def _by_key(study: Mapping[str, Any]) -> Row:
    """Files by their name alone: moving a study's folder changes nothing."""
    return {
        key: Path(value).name if value and names_a_file(key) else value
        for key, value in leaves(study)
    }


def _paired(
    before: list[Site], after: list[Site]
) -> tuple[list[tuple[Site, Site]], list[Site], list[Site]]:
    """Each site with its earlier self, then those removed and those added.

    Ids alone will not do: services renumber their rows, and a made id changes with the position.
    """
    names = Counter(site.name for site in before) | Counter(site.name for site in after)
    likenesses: list[Callable[[Site], Hashable]] = [
        lambda site: (site.site_id, site.name, _place(site)),
        lambda site: (site.name, _place(site)),
        lambda site: (site.site_id, site.name),
        lambda site: (site.site_id, _place(site)),
        lambda site: site.name if names[site.name] == 1 else None,  # not a chain's branches
        _place,
    ]
    pairs = []
    for likeness in likenesses:
        waiting: dict[Hashable, list[Site]] = {}
        for site in before:
            waiting.setdefault(likeness(site), []).append(site)
        unpaired = []
        for site in after:
            if (key := likeness(site)) and waiting.get(key):
                pairs.append((waiting[key].pop(0), site))
            else:
                unpaired.append(site)
        before, after = [site for sites in waiting.values() for site in sites], unpaired
    return pairs, before, after


def _place(site: Site) -> tuple[float, float] | None:
    if site.lat is None or site.lon is None:
        return None
    return round(site.lat, _SAME_PLACE_DECIMALS), round(site.lon, _SAME_PLACE_DECIMALS)


def _move(old: Site, new: Site) -> Row:
    import numpy as np

    from pipeline.sphere import haversine_km

    start, end = (np.array([[site.lat, site.lon]], float) for site in (old, new))
    km = float(haversine_km(start, end)[0]) if _place(old) and _place(new) else None
    return new.model_dump() | {"lat_before": old.lat, "lon_before": old.lon, "moved_km": km}


def _crossings(before: Survey, after: Survey) -> list[Row]:
    rows = []
    for city_id, city in (before.cities | after.cities).items():
        old, new = before.cities.get(city_id), after.cities.get(city_id)
        row = {
            "city": city.city,
            "rule": city.rule,
            "population_before": old.population if old else None,
            "population": new.population if new else None,
            "required_before": old.required if old else 0,
            "required": new.required if new else 0,
        }
        if row["required"] != row["required_before"]:
            rows.append(row)
    return rows


def _rules_only_in(survey: Survey, other: Survey) -> list[Row]:
    def identity(rule: Row) -> tuple[str, ...]:
        return rule["rule"], rule["place"], rule["measure"]

    known = set(map(identity, other.unmet))
    return [rule for rule in survey.unmet if identity(rule) not in known]
