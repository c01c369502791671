"""What a refresh found, in words."""

from collections.abc import Callable
from typing import Any

from optimize.problem.wording import counted
from takeback.law.words import violation
from takeback.refreshing.changes import Row
from takeback.results import sentences
from takeback.results.units import Units, co2, distance, dollars, reading

_MOST_NAMED = 10


def describe(summary: Row, units: Units) -> list[str]:
    with reading(units):
        if summary["first"]:
            nothing = "This is the first refresh, so there is nothing to compare with."
            return [nothing, _totals(summary)]
        if not summary["changed"]:
            return ["Nothing has changed."]
        return [*describe_inputs(summary), *_outcome(summary)]


def describe_inputs(changes: Row) -> list[str]:
    """One line for each list that is not empty."""
    lines = [
        f"The law now counts {row['value']}, in place of {row['before']}."
        for row in changes.get("populations_changed", ())
    ]
    for key, noun, verb, phrase in _LISTS:
        if rows := changes.get(key):
            named = "; ".join(map(phrase, rows[:_MOST_NAMED]))
            more = f"; and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
            if noun == "city" and any(row["rule"] != noun for row in rows):
                noun = "place"
            count = counted(len(rows), noun).replace("citys", "cities")
            lines.append(f"{count} {verb}: {named}{more}.")
    return lines


def _outcome(summary: Row) -> list[str]:
    usd, kg, sites = (summary[k] for k in ("cost_change_usd", "co2_change_kg", "open_sites_change"))
    if not (usd or kg or sites):
        return ["The plan's cost and CO2 are as they were.", _totals(summary)]
    opens = f", with {counted(abs(sites), 'site')} {'more' if sites > 0 else 'fewer'} open"
    noise = " That is within the solver's gap, so the optimum itself may not have moved."
    return [
        f"The plan {sentences.change(usd, kg)}{opens if sites else ''}."
        f"{noise if summary['change_within_gap'] else ''}",
        _totals(summary),
    ]


def _totals(summary: Row) -> str:
    kg, stand_ins = summary["total_co2_kg"], summary["open_stand_in_sites"]
    among = f" ({counted(stand_ins, 'stand-in')})" if stand_ins else ""
    return (
        f"The network of {counted(summary['open_sites'], 'site')}{among} costs "
        f"{dollars(summary['total_cost_usd'])} a year and "
        f"{'avoids' if kg < 0 else 'emits'} a net {co2(kg)}."
    )


def _source(row: Row) -> str:
    if row["size_unit"] == "bytes" or row["size"] == row["size_before"]:
        return str(row["source"])
    return f"{row['source']} ({row['size_before']:,} to {row['size']:,} {row['size_unit']})"


def _setting(row: Row) -> str:
    def shown(value: Any) -> str:
        return "none" if value is None else str(value)

    return f"{row['key']} from {shown(row['before'])} to {shown(row['value'])}"


def _site(row: Row) -> str:
    name, place = row["name"] or row["site_id"], row["city"] or row["county"]
    return f"{name} ({place})" if place else str(name)


def _move(row: Row) -> str:
    km = row["moved_km"]
    return _site(row) if km is None else f"{_site(row)}, by {distance(km)}"


def _edit(row: Row) -> str:
    edits = [
        *([f"formerly {row['name_before']}"] if row["name"] != row["name_before"] else []),
        *([f"now {row['status']}"] if row["status"] != row["status_before"] else []),
    ]
    return ", ".join([_site(row), *edits])


def _city(row: Row) -> str:
    people = f", with {row['population']:,} people," if row["population"] else ""
    needs = counted(row["required"], "site")
    return f"{row['city']}{people} needs {needs} where it needed {row['required_before']}"


def _unmet(row: Row) -> str:
    return violation(row).rstrip(".").replace("; ", ", ")


_LISTS: list[tuple[str, str, str, Callable[[Row], str]]] = [
    ("sources_changed", "source", "changed", _source),
    ("settings_changed", "setting", "changed", _setting),
    ("sites_added", "site", "added", _site),
    ("sites_removed", "site", "removed", _site),
    ("sites_moved", "site", "moved", _move),
    ("sites_edited", "site", "edited", _edit),
    ("cities_crossed", "city", "crossed a threshold", _city),
    ("rules_newly_unmet", "rule", "newly unmet", _unmet),
    ("rules_no_longer_unmet", "rule", "no longer unmet", lambda r: f"{r['place']} ({r['rule']})"),
]
