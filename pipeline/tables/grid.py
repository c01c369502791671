"""A file's cells before any meaning is given to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.keys.table_file import TableFile
from pipeline.tables.findings import Findings, quote, quote_all, suggest
from pipeline.tables.layouts import Layout

TEXT = pd.StringDtype("pyarrow")


@dataclass(frozen=True)
class Request:
    """What is being read, and where to report on it."""

    spec: TableFile
    layout: Layout
    findings: Findings

    @property
    def label(self) -> str:
        return self.findings.label


@dataclass(frozen=True)
class Grid:
    """Cells by column position, indexed by the row number that a person sees.

    Numbers that the format stores as numbers stay so, and never meet a decimal mark.
    """

    headers: list[str]
    cells: pd.DataFrame
    delimiter: str = ""
    shapes: NDArray[Any] | None = field(default=None, repr=False)
    crs: Any = None


def grid_of_records(
    frame: pd.DataFrame, shapes: NDArray[Any] | None = None, crs: object = None
) -> Grid:
    """Formats with named fields have no header row, so their first record is row 1."""
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    return Grid([str(name).strip() for name in frame.columns], cells, shapes=shapes, crs=crs)


def choose_part(
    names: Sequence[str], what: str, request: Request, plausible: Mapping[str, bool] | None = None
) -> str:
    """The sheet, layer or zipped file to read: the one named, or the only one that fits."""
    if (asked := request.spec.sheet) is not None:
        for name in names:
            if name.strip().casefold() == asked.strip().casefold():
                return name
        raise InputError(
            f"{request.label} has no {what} {quote(asked)}.{suggest(asked, names)} "
            f"It has {quote_all(names)}."
        )
    if not names:
        raise InputError(f"{request.label} holds no table.")
    fitting = [name for name in names if plausible is None or plausible[name]] or list(names)
    fitting = [n for n in fitting if n.strip().casefold() == request.layout.kind] or fitting
    if len(fitting) > 1:
        raise InputError(
            f"{request.label} has several {what}s: {quote_all(fitting)}. "
            "Name one with `sheet` in the study, or save it as a file of its own."
        )
    if len(names) > 1:
        others = quote_all(name for name in names if name != fitting[0])
        request.findings.note(f"read the {what} {quote(fitting[0])}, not {others}.")
    return fitting[0]
