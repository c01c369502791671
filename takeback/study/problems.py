"""What is wrong with a study, said all at once, with the key and the mend."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from takeback.errors import InputError
from takeback.study.keys.study import Study


def validated(settings: dict[str, Any], place_of: Callable[[str], str]) -> Study:
    """`place_of` names a key, with the file or option that set it."""
    try:
        study = Study.model_validate(settings)
        problems = [
            (key, f"{name!r} is not defined. {suggestion(name, known)}")
            for key, name, known in study.references()
            if name not in known
        ]
    except ValidationError as error:
        problems = [_problem(each) for each in error.errors()]
    if problems:
        lines = dict.fromkeys(f"{place_of(key)}: {text}" for key, text in problems)
        raise InputError("\n".join(lines))
    return study


def suggestion(name: str, known: Iterable[str]) -> str:
    """The nearest valid name, or a list of them."""
    known = list(known)
    longer = [each for each in known if each.startswith(name.lower() + "_")]
    if near := longer or difflib.get_close_matches(name.lower(), known, 1, 0.5):
        return f"Did you mean {near[0]!r}?"
    more = ", …" if len(known) > 25 else ""
    return f"Choose from: {', '.join(known[:25])}{more}." if known else "There are none."


def _problem(error: Any) -> tuple[str, str]:
    path = [str(part) for part in error["loc"] if not str(part).startswith("<")]
    key, kind = ".".join(path), error["type"]
    if kind == "extra_forbidden":
        return key, f"unknown key. {_nearest_key(error['loc'])}"
    if kind == "missing":
        return key, 'missing. Give it, or start from the usual figures with extends = "state".'
    if kind == "value_error":
        return key, f"{error['ctx']['error']}."
    if error["loc"][-1:] == ("<word>",):
        return key, f"should be a count or {error['ctx']['expected']}, not {error['input']!r}."
    if kind in ("model_type", "dict_type"):
        return key, f"should be a table of keys, not {error['input']!r}."
    return key, f"{error['msg'].replace('Input should', 'should')}, not {error['input']!r}."


def _nearest_key(path: tuple[Any, ...]) -> str:
    table: Any = Study
    for part in path[:-1]:
        if isinstance(table, type) and issubclass(table, BaseModel):
            table = table.model_fields[part].annotation
        else:
            table = get_args(table)[-1]  # an entry of a dict or list
        if get_origin(table) not in (None, dict, list):
            table = get_args(table)[0]  # the table of an optional key
    names = [*table.model_fields, *(("extends",) if table is Study else ())]
    if table is Study:  # a key that lost its table, as with --set gap=0.01
        for name, inner in _tables():
            if path[-1] in inner.model_fields:
                return f"Did you mean '{name}.{path[-1]}'?"
    return suggestion(str(path[-1]), names)


def _tables() -> Iterator[tuple[str, type[BaseModel]]]:
    for name, field in Study.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield name, field.annotation
