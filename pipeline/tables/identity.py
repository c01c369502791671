"""Ids for facilities, such that rows which differ never become one."""

import hashlib
import re

import numpy as np
import pandas as pd

from pipeline.tables import cells
from pipeline.tables.findings import name_rows, quote
from pipeline.tables.headers import missing_column
from pipeline.tables.sheet import Sheet


def facility_ids(sheet: Sheet, id_column: str, frame: pd.DataFrame) -> pd.Series:
    """The file's ids; a missing one is made from the row's content, never from the row order."""
    ids = _told_apart(sheet, sheet.codes(id_column), frame)
    missing = cells.is_blank(ids)
    if not missing.any():
        return ids
    rows = frame[missing]
    has_address = bool({"street", "city", "zip"} & set(frame))
    if not (id_column in sheet or "name" in sheet or has_address or rows["lat"].notna().any()):
        sheet.findings.problems.append(missing_column(id_column, sheet.grid.headers))
    made = pd.Series(map(_make_id, rows["name"], rows["lat"], rows["lon"], rows["row"]), rows.index)
    if (shared := made.duplicated(keep=False) | made.isin(ids)).any():
        # Only a row that repeats another in every cell is a repeat.
        texts = sheet.grid.cells.loc[made.index[shared]].apply(cells.as_text)
        content = texts.agg("|".join, axis=1).map(_digest).str[:6]
        differs = content.groupby(made[shared]).transform("nunique").gt(1) | made[shared].isin(ids)
        made.loc[differs.index[differs]] += "-" + content[differs]
    ids = ids.copy()
    ids[missing] = made.to_list()
    where = f" for {name_rows(sheet.rows[missing])}" if id_column in sheet else ""
    sheet.findings.note(f"made {id_column} from the name and position{where}.")
    return ids


def plain(text: pd.Series) -> pd.Series:
    """Without case, spaces and punctuation."""
    return text.str.lower().str.replace(r"[\s!-/:-@\[-`{-~]+", "", regex=True)


def _told_apart(sheet: Sheet, ids: pd.Series, frame: pd.DataFrame) -> pd.Series:
    """An id that rows of different names or streets share is a firm's, not a site's."""
    shared = ids.duplicated(keep=False) & (ids != "") & ~cells.fits(ids, cells.ROUNDED_CODE)
    if not shared.any():
        return ids
    facts = frame.filter(["name", "street"])[shared].apply(plain).replace("", None)
    facts = facts.fillna(facts.groupby(ids[shared]).transform("first")).fillna("")
    which = facts.agg("|".join, axis=1).groupby(ids[shared]).transform(lambda f: f.factorize()[0])
    other = which[which.astype(int) > 0].astype(int)
    if other.empty:
        return ids
    sheet.findings.warn(
        f"{name_rows(other.index)}: an id such as {quote(ids[other.index[0]])} is also that of an "
        "earlier row with another name or address, so each was kept as a place of its own. "
        "Give each its own id, or write them alike if they are one place."
    )
    ids = ids.copy()
    ids.loc[other.index] += " (" + (other + 1).astype(str) + ")"
    return ids


def _make_id(name: str, lat: float, lon: float, row: int) -> str:
    if np.isnan(lat):
        # Without a position the name is all that a distance table can refer to.
        return name or f"row-{row}"
    digest = _digest(f"{name.casefold()}|{lat:.5f}|{lon:.5f}")
    return "-".join([*re.findall(r"[^\W_]+", name.casefold())[:4], digest[:12]])


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
