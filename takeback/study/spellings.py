"""Keys in pounds and miles. Any key of the schema that names kg or km may name those instead.

A study holds only the stored spelling, so each layer is converted before it is laid on another.
"""

from collections.abc import Mapping
from contextlib import suppress
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from pipeline.units import KG_PER_POUND, KM_PER_MILE
from takeback.errors import InputError
from takeback.study.keys.study import Study
from takeback.study.layers import leaves

# Each word's stored one, and its size in that. A ton-mile is of a short ton, as in US freight.
_WORDS = {
    **dict.fromkeys(("lb", "lbs", "pound", "pounds"), ("kg", KG_PER_POUND)),
    **dict.fromkeys(("mile", "miles"), ("km", KM_PER_MILE)),
    "ton": ("tonne", 2 * KG_PER_POUND),
}


def in_stored_units(layer: Mapping[str, Any], origin: str) -> tuple[dict[str, Any], dict[str, str]]:
    """The layer in km and kg, and the dotted keys that were respelled, as they were given."""
    given: dict[str, str] = {}

    def claim(table: dict[str, Any], name: str, key: str, path: str) -> None:
        if name in table:
            first = given.get(path + name, path + name)
            raise InputError(
                f"{origin}: {first} and {path}{key} are one figure in two units. Give one of them."
            )
        if name != key:
            given[path + name] = path + key

    def convert(value: Any, kind: Any, path: str) -> Any:
        if isinstance(value, list):
            return [convert(each, _within(kind, ""), path) for each in value]
        if kind is None or not isinstance(value, Mapping):
            return value
        table: dict[str, Any] = {}
        for key, entry in leaves(value) if path == "assessment.ranges." else value.items():
            name, factor = _stored(kind, key)
            if path in ("basis.", "assessment.ranges."):
                name, factor = _stored_key(key)
            claim(table, name, key, path)
            if name == key or path == "basis.":
                table[name] = convert(entry, _within(kind, name), f"{path}{name}.")
            else:
                table[name] = _scaled(entry, factor)
        return table

    return convert(layer, Study, ""), given


def american(key: str) -> tuple[str, float]:
    """A stored dotted key in pounds and miles, and what to multiply its figure by."""
    kind, parts, factor = Study, key.split("."), 1.0
    for number, part in enumerate(parts):
        if _is_table(kind):
            amount, per, each = f"_{part}_".partition("_per_")
            each = f"_{each}".replace("_tonne_km_", "_ton_mile_").replace("_km_", "_mile_")
            words = amount.replace("_km_", "_miles_") + per[:-1] + each
            words = words.replace("_km_per_", "_miles_per_").replace("_kg_", "_lb_")
            parts[number] = words.strip("_")
            factor /= _respelled(parts[number])[1] / _respelled(part)[1]
        kind = _within(kind, part)
    return ".".join(parts), factor


def _stored_key(key: str) -> tuple[str, float]:
    kind, parts, factor = Study, [], 1.0
    for part in key.split("."):
        name, size = _stored(kind, part)
        parts.append(name)
        kind, factor = _within(kind, name), factor * size
    return ".".join(parts), factor


def _stored(kind: Any, key: str) -> tuple[str, float]:
    """Ids and products' names are the user's own, and an unknown key is left to be refused."""
    if _is_table(kind) and isinstance(key, str) and key not in kind.model_fields:
        name, factor = _respelled(key)
        if name in kind.model_fields:
            return name, factor
    return key, 1.0


def _respelled(key: str) -> tuple[str, float]:
    words, factor, power = key.replace("short_ton", "ton").split("_"), 1.0, 1
    for number, word in enumerate(words):
        power = -1 if word == "per" else power
        # Elsewhere a ton could be either kind.
        if word in _WORDS and (word != "ton" or "ton_mile" in key):
            words[number], size = _WORDS[word]
            factor *= size**power
    return "_".join(words), factor


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, Mapping):
        return {item: _scaled(each, factor) for item, each in value.items()}
    if isinstance(value, list | tuple):
        return [_scaled(each, factor) for each in value]
    with suppress(TypeError, ValueError, OverflowError):  # "none", or a mistake to be refused
        return float(value) * factor
    return value


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _within(kind: Any, name: str) -> Any:
    """The type of a table's key, or of any entry of a dict or list. None where there is none."""
    inner = None
    if _is_table(kind) and name in kind.model_fields:
        inner = kind.model_fields[name].annotation
    elif get_origin(kind) in (dict, list):
        inner = get_args(kind)[-1]
    while get_origin(inner) in (Annotated, Union, UnionType):
        options = get_args(inner)
        inner = next(filter(_is_table, options), options[0])
    return inner
