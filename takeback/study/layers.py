"""Laying one set of settings over another, by nested tables or dotted keys."""

import copy
import logging
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pipeline.keys.distances import is_url
from takeback.errors import InputError

logger = logging.getLogger(__name__)

Table = dict[str, Any]
REMOVED = "none"  # TOML has no null
FILE_KEYS = (
    "region.areas",
    "region.supply_by_county",
    "region.populations",
    "supply.projection",
    "sites.file",
    "primary.file",
    "secondary.file",
    "distances.area_site",
    "distances.site_primary",
    "distances.primary_secondary",
    "distances.roads",
)
FILES_BY_NAME = "region.layers"
# Setting one of these keys clears the other, which says the same thing another way.
_RIVALS = [("capacity_kg", "capacity_share"), ("minimum_kg", "minimum_share"), ("file", "url")]


def names_a_file(key: str) -> bool:
    return any(
        each in FILE_KEYS or each.rpartition(".")[0] == FILES_BY_NAME
        for each in (key, key.removesuffix(".file"))
    )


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
        for part in reversed(re.findall(r'"[^"]*"|[^.]+', key) or [""]):
            value = {part.strip('"'): value}
        table = _joined("", table, copy.deepcopy(value), "--set")
    return table


def _joined(key: str, first: Any, second: Any, option: str) -> Any:
    """Two values of one key in one layer. Tables both apply; else the later stands, and says so."""
    if not (isinstance(first, Mapping) or isinstance(second, Mapping)):
        if first != second:
            logger.warning("%s gives %s twice; using %s, not %s.", option, key, second, first)
        return second
    first, second = _as_table(key, first), _as_table(key, second)
    if not (isinstance(first, Mapping) and isinstance(second, Mapping)):
        raise InputError(f"{option} gives both {key} and a key inside it. Keep one.")
    shared = {
        name: _joined(f"{key}.{name}".lstrip("."), first[name], second[name], option)
        for name in first.keys() & second.keys()
    }
    return {**first, **second, **shared}


def _as_table(key: str, value: Any) -> Any:
    """The table that a bare value stands for, if there is one."""
    if key == "law" and isinstance(value, str):
        return {"extends": value}
    if key in FILE_KEYS and isinstance(value, str | Path) and value != REMOVED:
        return {"url" if key == "distances.roads" and is_url(value) else "file": value}
    return {"default": value} if isinstance(value, int | float) and key not in FILE_KEYS else value


def merged(base: Mapping[str, Any], layer: Mapping[str, Any]) -> Table:
    """Tables merge key by key; anything else replaces, and "none" removes."""
    result = dict(base)
    for pair in _RIVALS:
        for given, rival in (pair, pair[::-1]):
            if given in layer:
                result.pop(rival, None)
    for key, value in layer.items():
        if value is None or (isinstance(value, str) and value == REMOVED):
            # A misspelled key must still be refused, so it stays as an empty value.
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
            layer[table][name] = full_path(_as_table(key, layer[table][name]), folder)
    table, name = FILES_BY_NAME.split(".")
    if isinstance(layer.get(table), dict) and isinstance(files := layer[table].get(name), dict):
        layer[table][name] = {each: full_path(file, folder) for each, file in files.items()}
    return layer


def full_path(given: Any, folder: Path) -> Any:
    if isinstance(given, dict) and "file" in given:
        return given | full_path(given["file"], folder)
    if not isinstance(given, str | Path) or given == REMOVED or is_url(given):
        return given
    return {"file": str((folder / Path(str(given).replace("\\", "/")).expanduser()).absolute())}


def parse_assignments(texts: list[str], option: str = "--set") -> Table:
    """`key=value`, where the value is TOML if it can be and text otherwise."""
    values: Table = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{option} {text}: write key=value, as in sites.fixed_cost_usd=3000.")
        try:
            parsed = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            parsed = value.strip()
        key = key.strip()
        values[key] = _joined(key, values[key], parsed, option) if key in values else parsed
    return values


def parse_grid(texts: list[str]) -> dict[str, list[Any]]:
    """`key=a,b,c`, or `key=[a, b, c]` in TOML where the values hold commas."""
    grid: dict[str, list[Any]] = {}
    for text in texts:
        ((key, value),) = parse_assignments([text], "--grid").items()
        if not isinstance(value, list):
            words = text.partition("=")[2].split(",")
            value = [
                parse_assignments([f"value={word}"])["value"] for word in words if word.strip()
            ]
        grid[key] = [*grid.get(key, []), *value]
    return grid
