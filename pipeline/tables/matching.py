"""Match the names and codes in a user's table to the ones that a study knows."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pipeline.tables import cells
from pipeline.tables.findings import Findings, Table, quote, suggest

Codes = Sequence[str] | pd.Series | pd.Index | NDArray[np.generic]

_COUNTY_WORDS = r"^county of | (county|co|parish|city and borough|borough|census area)$"
_MOST_TO_SUGGEST_FROM = 10_000


def match_ids(values: Codes, known: Codes, label: str, rows: ArrayLike) -> NDArray[np.intp]:
    """The position in `known` of each value, though it lost leading zeros or gained ".0"."""
    # Millions of rows hold only thousands of different ids.
    which, distinct = pd.factorize(pd.Series(values), use_na_sentinel=False)
    given, names = cells.as_text(pd.Series(distinct)), cells.as_text(pd.Series(known))
    positions = _look_up(given, names)
    if (positions < 0).any():
        positions = np.where(positions < 0, _look_up(_bare(given), _bare(names)), positions)
    if (positions < 0).any():
        _, first, counts = np.unique(which, return_index=True, return_counts=True)
        first_rows = np.asarray(rows)[first]
        rounded = cells.fits(given, cells.ROUNDED_CODE)
        shared = _bare(given).isin(_bare(names)).to_numpy()
        choices = names.tolist() if len(names) <= _MOST_TO_SUGGEST_FROM else []

        def name(i: int) -> str:
            return quote(given[i]) + (f" (in {counts[i]:,} rows)" if counts[i] > 1 else "")

        findings, lost = Findings(label), positions < 0
        findings.flag(first_rows, lost & rounded, lambda i: f"{name(i)}: {cells.ROUNDED_CODE_MEND}")
        findings.flag(
            first_rows,
            lost & shared,
            lambda i: f"{name(i)} fits several ids that differ in leading zeros. Write it in full.",
        )
        findings.flag(
            first_rows,
            lost & ~rounded & ~shared,
            lambda i: (
                f"{name(i)} is not a known id.{suggest(given[i], choices, 0.8)} "
                "Correct it, or remove the row."
            ),
        )
        findings.raise_problems()
    return positions[which]


def match_counties(table: Table | pd.DataFrame, counties: pd.DataFrame, label: str) -> pd.Series:
    """The `county_id` for each row's `county`, a name or a code. A blank stays blank.

    `counties` has `county_id` and the names, in `county` or else in its other column.
    """
    frame = table.frame if isinstance(table, Table) else table
    ids = cells.as_text(counties["county_id"])
    rest = counties.drop(columns="county_id")
    names = cells.as_text(rest["county"] if "county" in rest else rest.iloc[:, 0])
    text = cells.as_text(frame["county"])
    which, distinct = pd.factorize(text)
    given = pd.Series(distinct)
    full, known = given.map(_plain_name), names.map(_plain_name)
    positions = np.full(len(given), -1)
    # The full name goes first: Baltimore County and Baltimore city are different places.
    for theirs, ours in (
        (_bare(given), _bare(ids)),
        (_bare(given), _bare(ids.str[2:])),
        (given.str.replace(r"^0500000US", "", regex=True), ids),
        (full, known),
        (full.map(_short_name), known.map(_short_name)),
    ):
        positions = np.where(positions < 0, _look_up(theirs, ours), positions)
    found = positions[which]

    findings, rows = Findings(label), frame["row"].to_numpy()
    findings.flag(
        rows,
        (found < 0) & ~cells.is_blank(text) & ~text.duplicated().to_numpy(),
        lambda i: (
            f"{quote(text.iloc[i])} does not name one county of this study."
            f"{suggest(_short_name(text.iloc[i]), names, 0.5)} "
            "Give its name or its five-digit code."
        ),
    )
    if "value" in frame:
        findings.flag(
            rows,
            (found >= 0) & pd.Series(found).duplicated().to_numpy(),
            lambda i: (
                f"{quote(text.iloc[i])} is the same county as in row "
                f"{rows[np.argmax(found == found[i])]}. Keep one row for each county."
            ),
        )
    findings.raise_problems()
    matched = np.where(found < 0, "", ids.to_numpy(dtype=object)[found])
    return pd.Series(matched, index=frame.index, name="county_id", dtype=str)


def _look_up(values: pd.Series, known: pd.Series) -> NDArray[np.intp]:
    """Positions in `known`; -1 for a value that is there never, or more than once."""
    single = np.flatnonzero(~known.duplicated(keep=False).to_numpy())
    found = pd.Index(known.iloc[single]).get_indexer(pd.Index(values))
    return np.asarray(np.append(single, -1)[found], dtype=np.intp)


def _bare(codes: pd.Series) -> pd.Series:
    return codes.str.replace(r"^0*(\d+)(?:[.,]0+)?$", r"\1", regex=True)


def _plain_name(name: str) -> str:
    """Without case, accents, punctuation or a state after a comma."""
    letters = unicodedata.normalize("NFKD", name.split(",")[0]).encode("ascii", "ignore").decode()
    words = re.findall(r"\w+", letters.lower().replace("'", ""))
    return " ".join("st" if word == "saint" else word for word in words)


def _short_name(name: str) -> str:
    return re.sub(_COUNTY_WORDS, "", name.lower()).replace(" ", "")
