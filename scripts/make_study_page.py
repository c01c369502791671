"""Write the reference half of docs/study.md from the study's schema."""

import json
from pathlib import Path
from typing import Annotated, Literal, get_args, get_origin

from pydantic import BaseModel

from pipeline.keys.table_file import TableFile
from takeback.study.keys.study import Study
from takeback.study.keys.tiers import Limits, TierRates

PAGE = Path(__file__).resolve().parents[1] / "docs" / "study.md"
MARK = "<!-- `make docs` writes the rest from the schema. -->\n"
WORDS = {float: "number", int: "whole number", str: "text", bool: "true or false", Path: "path"}
TIERS = "`[sites]`, `[primary]` and `[secondary]`"


def page():
    lines = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    titles = {Study: "Top level", TierRates: TIERS}
    _collect(Study, "", titles)
    titles[Limits], titles[TableFile] = "`limits.ID`", "A file, given as a table"
    for model, title in titles.items():
        own = model.model_fields.keys() - _inherited(model)
        lines += [f"### {title}\n", f"{model.__doc__}\n", "| Key | Value | Default | Meaning |"]
        lines.append("|---|---|---|---|")
        lines += [
            f"| `{name}` | {_kind(field.annotation)} | {_default(field)} | {field.description} |"
            for name, field in model.model_fields.items()
            if name in own and field.description
        ]
        lines.append("")
    return "\n".join(lines)


def _collect(model, path, titles):
    """Title each table of the schema with the first key that leads to it."""
    for name, field in model.model_fields.items():
        origin = get_origin(field.annotation)
        key = path + name + (".NAME" if origin is dict else "")
        for inner in (field.annotation, *get_args(field.annotation)):
            if _is_table(inner) and inner not in titles:
                titles[inner] = f"`[[{key}]]`" if origin is list else f"`[{key}]`"
                _collect(inner, f"{key}.", titles)


def _inherited(model):
    return TierRates.model_fields if TierRates in model.__mro__[1:] else {}


def _is_table(kind):
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _kind(kind):
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _kind(parts[0])
    if origin is Literal:
        return ", ".join(f"`{part}`" for part in parts)
    if origin in (dict, list):
        return "table" if origin is dict else "list"
    if origin:
        return " or ".join(_kind(part) for part in parts if part is not type(None))
    return "file" if _is_table(kind) else WORDS[kind]


def _default(field):
    if field.is_required():
        return "required"
    return "" if field.default_factory or field.default in (None, "") else json.dumps(field.default)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
