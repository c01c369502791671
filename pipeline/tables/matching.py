"""Match the names and codes in a user's table to the ones that a study knows."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pipeline.errors import InputError
from pipeline.names import plain_name
from pipeline.tables import cells
from pipeline.tables.findings import Findings, Table, quote, quote_all, suggest

Codes = Sequence[str] | pd.Series | pd.Index | NDArray[np.generic]

_COUNTY_WORDS = r"^county of | (county|co|parish|city and borough|borough|census area)$"
_MOST_TO_SUGGEST_FROM = 10_000
_PLANNING_REGION = (
    r"(?i:(?:0500000US)?0?91[1-9]0|1[1-9]0|.*planning region.*|capitol(?: region)?"
    r"|greater bridgeport|naugatuck valley|northwest hills|.* (?:connecticut|ct)(?: river valley)?)"
)


def find_ids(values: Codes, known: Codes, names: pd.Series | None = None) -> NDArray[np.intp]:
    """The position in `known` of each value, though it lost leading zeros or gained ".0", or -1.

    A value may also be one of the `names`, if only one place has it.
    """
    # Millions of rows hold only thousands of different ids.
    which, distinct = pd.factorize(pd.Series(values), use_na_sentinel=False)
    given, ids = cells.as_text(pd.Series(distinct)), cells.as_text(pd.Series(known))
    positions = _look_up(given, ids)
    for spelled in (_bare, lambda text: text.str.lower().str.replace(r"^\d{7}us", "", regex=True)):
        if (positions < 0).any():
            positions = np.where(positions < 0, _look_up(spelled(given), spelled(ids)), positions)
    if names is not None and (positions < 0).any():
        by_name = _look_up(given.str.lower(), cells.as_text(names).str.lower())
        # Names may be numbers too, so a table that is all names is read as nothing else.
        positions = np.where((positions < 0) | (by_name >= 0).all(), by_name, positions)
    return positions[which]


def match_ids(
    values: Codes, known: Codes, label: str, rows: ArrayLike, names: pd.Series | None = None
) -> NDArray[np.intp]:
    """As `find_ids`, but every value must be found."""
    which, distinct = pd.factorize(pd.Series(values), use_na_sentinel=False)
    given, ids = cells.as_text(pd.Series(distinct)), cells.as_text(pd.Series(known))
    positions = find_ids(given, ids, names)
    if (positions < 0).any():
        _, first, counts = np.unique(which, return_index=True, return_counts=True)
        first_rows = np.asarray(rows)[first]
        rounded = cells.fits(given, cells.ROUNDED_CODE)
        shared = _bare(given).isin(_bare(ids)).to_numpy()
        called = cells.as_text(ids[:0] if names is None else names)
        namesakes = given.str.lower().isin(called.str.lower()).to_numpy()
        choices = [*ids, *called] if len(ids) <= _MOST_TO_SUGGEST_FROM else []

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
            lost & namesakes,
            lambda i: f"{name(i)} is the name of several places. Give them ids, in both files.",
        )
        findings.flag(
            first_rows,
            lost & ~rounded & ~shared & ~namesakes,
            lambda i: (
                f"{name(i)} is not a known id.{suggest(given[i], choices, 0.8)} Use the ids of the "
                f"other file, such as {quote_all(ids[:3])}, or its names. A row there that has no "
                "position, or that `where` leaves out, is not known."
            ),
        )
        findings.raise_problems()
    return positions[which]


def find_counties(text: pd.Series, counties: pd.DataFrame) -> NDArray[np.intp]:
    """The position in `counties` of each name or code, or -1.

    `counties` has `county_id` and the names, in `county` or else in its other column.
    """
    ids, names = cells.as_text(counties["county_id"]), _county_names(counties)
    which, distinct = pd.factorize(cells.as_text(text))
    given = pd.Series(distinct)
    full, known = given.map(plain_name), names.map(plain_name)
    positions = np.full(len(given), -1)
    # The full name goes first: Baltimore County and Baltimore city are different places.
    for theirs, ours in (
        (_bare(given), _bare(ids)),
        (_bare(given), _bare(ids.str.replace(r"^\d\d(\d{3})$", r"\1", regex=True))),
        (given.str.replace(r"^0500000US", "", regex=True), ids),
        (full, known),
        (full.map(_short_name), known.map(_short_name)),
    ):
        positions = np.where(positions < 0, _look_up(theirs, ours), positions)
    return np.where(cells.is_blank(given), -1, positions)[which]


def _county_names(counties: pd.DataFrame) -> pd.Series:
    rest = counties.drop(columns="county_id")
    return cells.as_text(rest["county"] if "county" in rest else rest.iloc[:, 0])


def match_counties(table: Table | pd.DataFrame, counties: pd.DataFrame, label: str) -> pd.Series:
    """The `county_id` for each row's `county`, which must be found. A blank stays blank."""
    frame = table.frame if isinstance(table, Table) else table
    ids, names = cells.as_text(counties["county_id"]), _county_names(counties)
    text = cells.as_text(frame["county"])
    found = find_counties(text, counties)
    if cells.fits(ids, r"090\d\d").all() and cells.fits(text[found < 0], _PLANNING_REGION).any():
        mend = "Give the figures for those counties, or give your own areas a supply_kg column."
        if "value" not in frame:
            mend = 'Set `columns = {county = ""}`, so that each position gives its county.'
        raise InputError(
            f"{label} lists planning regions, which replaced Connecticut's counties in Census data "
            f"in 2022. This study uses the eight former counties, whose lines are different: "
            f"{', '.join(names)}. {mend}"
        )

    findings, rows = Findings(label), frame["row"].to_numpy()
    findings.flag(
        rows,
        (found < 0) & ~cells.is_blank(text) & ~text.duplicated().to_numpy(),
        lambda i: (
            f"{quote(text.iloc[i])} does not name one county of this study."
            f"{suggest(_short_name(text.iloc[i]), names, 0.5)} "
            f"Its counties are {quote_all(names[:5])}{', ...' * (len(names) > 5)}."
        ),
    )
    if "value" in frame:
        findings.flag(
            rows,
            (found >= 0) & pd.Series(found).duplicated().to_numpy(),
            lambda i: (
                f"{quote(text.iloc[i])} is the same county as in row "
                f"{rows[np.argmax(found == found[i])]}. Give one figure for each county."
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


def _short_name(name: str) -> str:
    return re.sub(_COUNTY_WORDS, "", name.lower()).replace(" ", "")
