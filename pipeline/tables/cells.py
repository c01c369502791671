"""Cells to clean text and numbers, a column at a time."""

from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.tables.grid import TEXT

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

NO_VALUE = {"na", "n/a", "#n/a", "null", "none", "<null>", "\\n"}
ROUNDED_CODE = r"\d(?:[.,]\d+)?[eE]\+\d+"
ROUNDED_CODE_MEND = (
    "a spreadsheet rounded this code to scientific notation. "
    "Import the original file with that column as Text, and save it again."
)
_PLAIN = r"-?\d+(?:\.\d+)?"
_GROUPED = r"[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
_NUMBER = r"[-+]?(?:(?:\d+|" + _GROUPED + r")(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?"
_WRITTEN_WITH = {
    ".": _NUMBER.format(group=",", mark=r"\."),
    ",": _NUMBER.format(group=r"\.", mark=","),
}


def fits(text: pd.Series, pattern: str) -> Mask:
    return text.str.fullmatch(f"(?:{pattern})").to_numpy(dtype=bool)


def is_blank(text: pd.Series) -> Mask:
    return (text == "").to_numpy(dtype=bool)


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, empty where there is no value. Whole numbers have no decimals."""
    if cells.dtype == object:
        cells = cells.map(_show, na_action="ignore")
    if pd.api.types.is_integer_dtype(cells) and isinstance(cells.dtype, np.dtype):
        return cells.astype("int64[pyarrow]").astype(TEXT)
    text = cells.astype(TEXT).fillna("")
    if pd.api.types.is_float_dtype(cells):
        return text.str.replace(r"\.0$", "", regex=True)
    if text.str.contains("[^!-&(-<>-~]").any():
        text = (
            text.str.replace("[\u200b-\u200f\u202a-\u202e\u2060\u00ad]", "", regex=True)
            .str.replace("[\\s\u00a0\u2007\u2009\u202f]+", " ", regex=True)
            .str.strip()
            # Two ways in which text is shielded from a spreadsheet; our results use the second.
            .str.replace(r'^="(.*)"$', r"\1", regex=True)
            .str.replace(r"^' ?('*[-=+@]|\d+$)", r"\1", regex=True)
        )
    return text


def _show(cell: object) -> str:
    if isinstance(cell, list | np.ndarray):
        return ";".join(map(str, cell))
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def stored_numbers(cells: pd.Series) -> Floats:
    """The cells that the format itself holds as numbers, and NaN for the rest."""
    if cells.dtype == object:
        stored = cells.map(lambda cell: type(cell) in (int, float, Decimal)).to_numpy(dtype=bool)
        return cells.where(stored).to_numpy(dtype=float, na_value=np.nan, copy=True)
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        return cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
    return np.full(len(cells), np.nan)


def bare_numbers(text: pd.Series, units: Iterable[str] = ()) -> pd.Series:
    """Numbers without their own unit, spaces between thousands or typographic signs."""
    if fits(text, f"{_PLAIN}|").all():
        return text
    if unit := "|".join(units):
        text = text.str.replace(f"(?i)^([-(]?)(?:{unit}) ?| ?(?:{unit})\\.?$", r"\1", regex=True)
    return (
        text.str.replace("[−–]", "-", regex=True)
        .str.replace(r"^\((.*)\)$", r"-\1", regex=True)
        .str.replace(r"[ '’](\d{3})\b", r"\1", regex=True)
    )


def decimal_mark(text: pd.Series) -> str | None:
    """The mark shown by most of the numbers that can be read in only one way."""
    point, comma = fits(text, _WRITTEN_WITH["."]), fits(text, _WRITTEN_WITH[","])
    votes = int((point & ~comma).sum()) - int((comma & ~point).sum())
    return None if (point == comma).all() else "." if votes >= 0 else ","


def is_ambiguous(text: pd.Series) -> Mask:
    """1,234 and 1.234 are each either a little over one or over a thousand."""
    return fits(text, r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def to_numbers(text: pd.Series, mark: str) -> Floats:
    """NaN wherever the text is not a number written with this decimal mark."""
    digits = text.where(fits(text, _WRITTEN_WITH[mark]))
    digits = digits.str.replace("," if mark == "." else ".", "", regex=False)
    if mark == ",":
        digits = digits.str.replace(",", ".", regex=False)
    return digits.astype("float64[pyarrow]").to_numpy(dtype=float, na_value=np.nan, copy=True)
