"""Cells to clean text and numbers, a column at a time."""

import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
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
REMARK = r"(?i:(?:# |\*|```|sources?:|notes?:|generated |exported |printed |page \d|\(?\d+ rows).*)"
_PLAIN = r"-?\d+(?:\.\d+)?"
_GROUPED = r"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
_NUMBER = rf"[-+]?(?:(?:[0-9]+|{_GROUPED})(?:{{mark}}[0-9]*)?|{{mark}}[0-9]+)(?:[eE][-+]?[0-9]+)?"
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
    if cells.dtype.kind in "iuf":
        # Arrow writes 12.0 as 12, but long codes in scientific notation unless cast first.
        present = cells.dropna()
        whole = ((present % 1 == 0) & (present.abs() < 2**53)).all()
        numbers = pa.array(cells, from_pandas=True)
        written = (numbers.cast(pa.int64()) if whole else numbers).cast(pa.large_string())
        return pd.Series(pd.array(written, dtype=TEXT), index=cells.index).fillna("")
    text = cells.astype(TEXT).fillna("")
    if text.str.contains("[^!-&(-<>-~]").any():
        text = (
            text.str.replace("[\u200b\u200e\u200f\u202a-\u202e\u2060\u00ad]", "", regex=True)
            .str.replace("[\\s\u00a0\u2007\u2009\u202f]+", " ", regex=True)
            .str.strip()
            # Two ways in which text is shielded from a spreadsheet; our results use the second.
            .str.replace(r'^="(.*)"$', r"\1", regex=True)
            .str.replace("^'(?: |('*[-=+@\uff1d\uff0b\uff0d\uff20]|[0-9]+$))", r"\1", regex=True)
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
    if unit := "|".join(map(re.escape, units)):
        text = text.str.replace(f"(?i)^([-(]?)(?:{unit}) ?| ?(?:{unit})\\.?$", r"\1", regex=True)
    return plain_signs(text).str.replace(r"[ '’](\d{3})\b", r"\1", regex=True)


def plain_signs(text: pd.Series) -> pd.Series:
    """A leading hyphen for a typographic minus, a trailing one, or an accountant's brackets."""
    signed = text.str.replace("[−–]", "-", regex=True)
    return signed.str.replace(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", regex=True)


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
    values = digits.astype("float64[pyarrow]").to_numpy(dtype=float, na_value=np.nan)
    return np.array(values, dtype=np.float64)
