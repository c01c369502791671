"""A result in memory, and its way to and from a folder."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from takeback.errors import InputError
from takeback.results.files import read_table, write_table
from takeback.results.folder import FORMAT_VERSION, SUMMARY, new_result, read_summary, to_json
from takeback.results.notes import NOTES, in_full
from takeback.results.units import Units, reading
from takeback.version import __version__

_TEXTS = {"study_toml": "study.toml", "log": "solver.log"}


@dataclass(frozen=True, eq=False, repr=False)
class Output:
    """A summary and named tables, with the study and the solver log that they came from."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    study_toml: str = ""
    log: str = ""
    folder: Path | None = None
    _plan: Any = None  # in memory only, to start a neighboring solve from
    units: Units = "us"  # of what people read; the summary and tables keep their own

    def written(self, folder: Path, report: Callable[["Output", Path], None]) -> Self:
        """Write the result folder, whole or not at all."""
        summary = {"format_version": FORMAT_VERSION, "takeback_version": __version__}
        summary |= self.summary | {"tables": list(self.tables)}
        saved = replace(self, summary=summary, folder=folder)
        with new_result(folder, self.units) as staging, reading(self.units):
            for name, table in self.tables.items():
                write_table(table, staging, name)
            for attribute, name in _TEXTS.items():
                (staging / name).write_text(getattr(self, attribute), encoding="utf-8")
            (staging / NOTES).write_text(in_full(summary), encoding="utf-8")
            started = time.perf_counter()
            report(saved, staging)
            seconds = round(time.perf_counter() - started, 3)
            saved.summary["seconds"] = self.summary.get("seconds", {}) | {"report": seconds}
            (staging / SUMMARY).write_text(to_json(saved.summary), encoding="utf-8")
        return saved

    def __repr__(self) -> str:
        kind, study = self.summary["kind"], self.summary["study"]
        return f"<takeback {kind} of {study}: tables {', '.join(self.tables)}>"


def read_output(folder: Path) -> Output:
    while True:
        summary = read_summary(folder)
        output = _read(folder, summary)
        if read_summary(folder) == summary:  # or else a refresh replaced it as we read
            return output


def _read(folder: Path, summary: dict[str, Any]) -> Output:
    tables = {name: read_table(folder, name) for name in summary["tables"]}
    try:
        texts = [(folder / name).read_text(encoding="utf-8") for name in _TEXTS.values()]
    except (OSError, ValueError) as error:
        raise InputError(f"{folder} is not whole ({error}). Run the study again.") from None
    return Output(summary, tables, texts[0], texts[1], folder)
