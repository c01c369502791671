"""Laying one set of settings over another, by nested tables or dotted keys."""

import copy
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from takeback.errors import InputError

Table = dict[str, Any]
REMOVED = "none"  # TOML has no null
FILE_KEYS = (
    "region.areas",
    "region.supply_by_county",
    "supply.projection",
    "sites.file",
    "primary.file",
    "secondary.file",
    "distances.area_site",
    "distances.site_primary",
    "distances.primary_secondary",
)
# Setting one of these keys clears the other, which says the same thing another way.
_RIVALS = [("capacity_kg", "capacity_share"), ("minimum_kg", "minimum_share")]


def names_a_file(key: str) -> bool:
    return key in FILE_KEYS or key.removesuffix(".file") in FILE_KEYS


def leaves(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value that is not itself a table, under its dotted key."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def nested(dotted: Mapping[str, Any]) -> Table:
    """`{"a.b": 1}` as `{"a": {"b": 1}}`. A part in double quotes may hold dots."""
    table: Table = {}
    for key, value in dotted.items():
        *parents, last = [part.strip('"') for part in re.findall(r'"[^"]*"|[^.]+', key)] or [""]
        inner = table
        for parent in parents:
            if not isinstance(inner.get(parent), dict):
                inner[parent] = (
                    {"extends": inner[parent]} if parent == "law" and parent in inner else {}
                )
            inner = inner[parent]
        if isinstance(value, Mapping) and isinstance(inner.get(last), dict):
            value = {**inner[last], **value}
        inner[last] = copy.deepcopy(value)
    return table


def merged(base: Mapping[str, Any], layer: Mapping[str, Any]) -> Table:
    """Tables merge key by key; anything else replaces, and "none" removes."""
    result = dict(base)
    for pair in _RIVALS:
        for given, rival in (pair, pair[::-1]):
            if given in layer:
                result.pop(rival, None)
    for key, value in layer.items():
        if value is None or (isinstance(value, str) and value == REMOVED):
            # A misspelt key must still be refused, so it stays as an empty value.
            result[key] = None
        elif isinstance(value, Mapping) and key not in ("set", "grid"):
            below = result.get(key)
            if isinstance(below, int | float):  # one product's figure changes; the others' stay
                below = {"default": below}
            result[key] = merged(below if isinstance(below, Mapping) else {}, value)
        else:
            result[key] = value
        if result[key] is None and key in base:
            del result[key]
    return result


def with_full_paths(layer: Table, folder: Path) -> Table:
    """File names are relative to the study that gives them, and may use either slash."""
    layer = copy.deepcopy(layer)
    for key in FILE_KEYS:
        table, name = key.split(".")
        if isinstance(layer.get(table), dict) and name in layer[table]:
            layer[table][name] = full_path(layer[table][name], folder)
    return layer


def full_path(given: Any, folder: Path) -> Any:
    if isinstance(given, dict) and "file" in given:
        return given | full_path(given["file"], folder)
    if not isinstance(given, str | Path) or given == REMOVED:
        return given
    return {"file": str((folder / Path(str(given).replace("\\", "/")).expanduser()).absolute())}


def parse_assignments(texts: list[str], option: str = "--set") -> Table:
    """`key=value`, where the value is TOML if it can be and text otherwise."""
    values = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{option} {text}: write key=value, as in sites.fixed_cost_usd=3000.")
        try:
            values[key.strip()] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            values[key.strip()] = value.strip()
    return values


def parse_grid(texts: list[str]) -> dict[str, list[Any]]:
    """`key=a,b,c`, or `key=[a, b, c]` in TOML where the values hold commas."""
    grid = {}
    for text in texts:
        ((key, value),) = parse_assignments([text], "--grid").items()
        if not isinstance(value, list):
            words = text.partition("=")[2].split(",")
            value = [
                parse_assignments([f"value={word}"])["value"] for word in words if word.strip()
            ]
        grid[key] = value
    return grid
