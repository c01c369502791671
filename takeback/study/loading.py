"""From a name or a path, and any overrides, to a checked `Study`."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from pipeline.states import find_state
from pipeline.tables.text import read_text
from takeback.errors import InputError
from takeback.law.keys import Law
from takeback.law.rules import Kind
from takeback.study import layers
from takeback.study.keys.study import Study
from takeback.study.layers import Table
from takeback.study.problems import suggestion, validated
from takeback.study.spellings import in_stored_units

BUNDLED = Path(__file__).parent / "bundled"
StudyLike = str | Path | Study


class Layer(NamedTuple):
    """Overrides by dotted key, and where they came from, as an error should say it."""

    origin: str
    keys: Mapping[str, Any]
    names_its_key: bool = False  # as --gap does


def load_study(study: StudyLike = "sample", overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a bundled study, a state's name or a TOML file, or take a `Study`, and apply overrides.

    Overrides are by dotted key, as in `{"sites.fixed_cost_usd": 3000}`.
    """
    return layered(study, [Layer("--set", overrides or {})])


def layered(study: StudyLike, overrides: Sequence[Layer]) -> Study:
    overrides = [layer for layer in overrides if layer.keys]
    if isinstance(study, Study) and not overrides:
        return study
    stack = _Stack()
    if isinstance(study, Study):
        stack.settings = study.model_dump(exclude_none=True)
        stack.origins[""] = f"study {study.name}"
    else:
        stack.read(study, Path(), ())
    for layer in overrides:
        stack.lay(layers.nested(layer.keys), layer.origin, None)
    options = {layer.origin for layer in overrides if layer.names_its_key}

    def place_of(key: str) -> str:
        origin = stack.origin_of(key)
        for stored, given in stack.respelled.get(origin, {}).items():
            if f"{key}.".startswith(f"{stored}."):
                key = f"{given}{key.removeprefix(stored)}, as {stored.rpartition('.')[2]}"
        return origin if origin in options else f"{origin}: {key}"

    return validated(stack.settings, place_of)


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def as_toml(study: Study) -> str:
    """The study with nothing left to extend. Credentials in addresses are hidden."""
    return tomli_w.dumps(study.model_dump(mode="json", exclude_none=True))


class _Stack:
    """Settings built up layer by layer, remembering who set each key."""

    def __init__(self) -> None:
        self.settings: Table = {}
        self.origins: dict[str, str] = {}
        self.respelled: dict[str, dict[str, str]] = {}  # by origin

    def origin_of(self, key: str) -> str:
        related = (
            origin
            for known, origin in reversed(self.origins.items())
            if f"{known}.".startswith(f"{key}.") or key.startswith(f"{known}.")
        )
        return next(related, self.origins[""])

    def read(self, name: str | Path, folder: Path, within: tuple[Path, ...]) -> None:
        path, extra = _locate(str(name), folder)
        if path.resolve() in within:
            raise InputError(f"{within[-1]}: extends: {path.name} extends itself. Break the loop.")
        layer = _parse(path)
        parent = layer.pop("extends", None)
        if parent is not None:
            if not isinstance(parent, str):
                raise InputError(f'{path}: extends: give one name or path, as in "washington".')
            self.read(parent, path.parent, (*within, path.resolve()))
        origin = f"the {path.stem} study" if path.parent == BUNDLED else str(path)
        self.origins[""] = origin
        self.settings.pop("title", None)
        name = path.resolve().parent.name if path.stem == "study" else path.stem
        self.lay({"name": name or path.stem} | layer, origin, path.parent)
        self.lay(extra, origin, path.parent)

    def lay(self, layer: Table, origin: str, folder: Path | None) -> None:
        """`folder` is that of the layer's file, and none for an override."""
        layer, respelled = in_stored_units(layer, origin)
        self.respelled.setdefault(origin, {}).update(respelled)
        layer = layers.with_full_paths(layer, folder or Path())
        law = layer.get("law")
        if isinstance(law, str) and law != layers.REMOVED:
            law = {"extends": law}
        if isinstance(law, dict) and "extends" in law:
            self.lay({"law": layers.REMOVED} if "law" in self.settings else {}, origin, folder)
            if (name := law.pop("extends")) != layers.REMOVED:
                self.lay(_bundled_law(str(name), origin), origin, folder)
            layer["law"] = law
        elif law is None or law == layers.REMOVED:
            self.settings.setdefault("law", {})
        if isinstance(layer.get("law"), dict):
            layer["law"] = _renamed(self.settings.get("law") or {}, layer["law"]) | layer["law"]
        scenarios = layer.get("scenarios")
        for scenario in scenarios.values() if isinstance(scenarios, dict) else ():
            _tidy_scenario(scenario, folder or Path())
        self._mark(layer, origin, f"in {Path(origin).name}" if folder else "for this run")
        self.settings = layers.merged(self.settings, layer)

    def _mark(self, layer: Table, origin: str, where: str) -> None:
        """A figure that is changed loses its old source, and is assumed unless given a new one."""
        given, basis = layer.get("basis", {}), dict(self.settings.get("basis", {}))
        if not isinstance(given, dict) or not isinstance(basis, dict):
            return
        old = dict(layers.leaves(self.settings))
        for key, value in layers.leaves({k: v for k, v in layer.items() if k != "basis"}):
            self.origins.pop(key, None)
            self.origins[key] = origin
            if old.get(key) == value:
                continue
            stale = [known for known in basis if f"{known}.".startswith(f"{key}.")]
            inherits = any(key.startswith(f"{known}.") for known in basis)
            basis = {known: note for known, note in basis.items() if known not in stale}
            marked = any(f"{key}.".startswith(f"{known}.") for known in given)
            if (stale or inherits) and not marked and value not in (None, layers.REMOVED):
                basis[key] = {"assumed": f"Set {where}."}
        self.settings["basis"] = {
            known: note for known, note in basis.items() if known not in given
        }


def _renamed(law: Table, changes: Table) -> Table:
    """A law whose rules are changed is no longer the law of that name, or of that source."""

    def rules(keys: Table) -> Any:
        with suppress(ValueError):
            keys = Law.model_validate({k: v for k, v in keys.items() if v is not None}).model_dump()
        return {key: value for key, value in keys.items() if key not in Kind.model_fields}

    if not law or rules(layers.merged(law, changes)) == rules(law):
        return {}
    marks = {"name": "a modified version of ", "source": "Modified from "}
    return {
        key: mark + str(law[key]).removeprefix(mark) for key, mark in marks.items() if law.get(key)
    }


def _tidy_scenario(scenario: Any, folder: Path) -> None:
    """Dotted keys throughout, and paths that no longer depend on the study's folder."""
    for part in ("set", "grid") if isinstance(scenario, dict) else ():
        if isinstance(scenario.get(part), dict):
            values = scenario[part] = dict(layers.leaves(scenario[part]))
            for key in values:
                if layers.names_a_file(key):
                    many = isinstance(values[key], list)
                    full = [
                        layers.full_path(each, folder)
                        for each in (values[key] if many else [values[key]])
                    ]
                    paths = [
                        each["file"] if isinstance(each, dict) and len(each) == 1 else each
                        for each in full
                    ]
                    values[key] = paths if many else paths[0]


def _locate(name: str, folder: Path) -> tuple[Path, Table]:
    """The file to read, and what to lay over it."""
    if name.lower() in bundled_names():
        return BUNDLED / f"{name.lower()}.toml", {}
    path = folder / Path(name.replace("\\", "/")).expanduser()
    for candidate in (path, path / "study.toml"):
        with suppress(OSError, ValueError):
            if candidate.is_file():
                return candidate, {}
    if path.suffix or len(Path(name).parts) > 1:
        raise InputError(f"{path}: no such study file. Check the path, or run `takeback init`.")
    with suppress(ValueError):
        state = find_state(name.replace("-", " ")).name
        slug = state.lower().replace(" ", "-")
        if slug in bundled_names():
            return BUNDLED / f"{slug}.toml", {}
        return BUNDLED / "state.toml", {"name": slug, "region": {"state": state}}
    raise InputError(
        f"{name!r} is not a bundled study, a state or a file. {suggestion(name, bundled_names())}"
    )


def _bundled_law(name: str, origin: str) -> Table:
    known = {path.stem: path for path in sorted((BUNDLED / "laws").glob("*.toml"))}
    if name.lower() not in known:
        raise InputError(
            f"{origin}: law: no bundled law is named {name!r}. {suggestion(name, known)}"
        )
    return _parse(known[name.lower()])


def _parse(path: Path) -> Table:
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    # Text pasted from a web page or a word processor has no-break spaces around its keys.
    text = re.sub(r"(?m)^[^\"'=\n]*(?:=[^\"'\n]*)?", lambda key: key[0].replace("\xa0", " "), text)
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        raise InputError(f"{path}: {error}. {_mend(line)}") from None
    for key, value in layers.leaves(table):
        if layers.names_a_file(key) and re.search(r"[\x00-\x1f]", str(value)):
            raise InputError(f"{path}: {key}: {value!r} is not the path meant. {_mend(chr(92))}")
    return table


def _mend(line: str) -> str:
    if "\\" in line:
        return "Write a path with forward slashes, or in single quotes: 'C:\\data\\sites.csv'."
    if re.search("[“”‘’]", line):  # noqa: RUF001
        return 'Replace the curly quotes with straight ones (").'
    if "\xa0" in line:
        return "Replace the no-break space on that line with an ordinary one."
    if re.search(r"=\s*[-$]?\d+,\d", line):
        return "Write numbers with a decimal point and no commas: 1234.5."
    return 'Each line is key = value, with text in quotes: name = "mine".'
