"""Which rows are open, closed or only proposed, in the headings that agencies use."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.tables import cells
from pipeline.tables.cells import Mask
from pipeline.tables.findings import name_rows, quote, quote_all, suggest
from pipeline.tables.grid import TEXT
from pipeline.tables.headers import key, words
from pipeline.tables.sheet import YES_OR_NO, Sheet
from pipeline.tables.status_words import CLOSED_IN_PROSE, OF_TIMES, TELLING, meaning_of, word_set

_SHOWN = {"existing": "existing (open)", "candidate": "candidate", "barred": "barred (closed)"}
_CODES = dict.fromkeys(("-1", "ok", "a", "o"), "existing") | dict.fromkeys(("i", "c"), "barred")
_LOCATION_ALLOCATION = {"0": "candidate", "1": "existing", "2": "barred", "3": "existing"}
# What geocoders and routers write under Status. It says nothing of the site.
_OF_A_TOOL = {"ok", "m", "t", "u", "match", "matched", "no match", "tie", "tied", "unmatched"}
_OF_A_TOOL |= {"not located", "not reached", "zero results"}
_OF_PAPERS = word_set(
    "permit license licence inspection compliance payment application review certification tax "
    "funding grant verification ownership owner profit legal data"
)
_SAYS_CLOSED = word_set(
    "closed close closure closing inactive retired terminated termination defunct decommissioned "
    "discontinued disused abandoned deleted suspended archived removed excluded barred ended end"
)
_SAYS_OPEN = word_set(
    "open active operating operational operation existing current participating enrolled "
    "selected chosen service use business enabled accepting participation participant enrollment "
    "availability available network"
)
_PLAIN = word_set(
    "is in or currently now still permanently temporarily site facility location store flag ind "
    "indicator y n yn yes no properties attributes tags program"
)
_SAYS_IN_THE_NETWORK = word_set("existing current selected chosen network")
_ALSO_OF_OTHER_THINGS = word_set("service use business current operation available")
_MOST_STATUS_WORDS = 50
_MAY_HOLD_STATUS = word_set("state condition standing disposition stage phase lifecycle type ty")


@dataclass(frozen=True)
class _Reading:
    """One column, read as if it gave the status. The lowest `rank` is used, and None never."""

    header: str
    text: pd.Series
    meant: pd.Series
    rank: int | None
    doubted: Mask
    """The rows that may be closed, by this column."""

    @property
    def unknown(self) -> Mask:
        return cells.is_blank(self.meant) & ~cells.is_blank(self.text)


def read_status(sheet: Sheet, *, forgiving: bool = False) -> dict[str, pd.Series]:
    """`status`, and `stated_status` where the file's words are not ours. Empty if it has none.

    Every other column that calls a row closed is named in a warning.
    """
    unread = {m.position for name, m in sheet.matches.items() if name in ("open", "lat", "lon")}
    by_solver = any(key(header).startswith("demandcoun") for header in sheet.grid.headers)
    readings = [
        reading
        for position in range(len(sheet.grid.headers))
        if position not in unread and (reading := _read(sheet, position, by_solver))
    ]
    usable = [reading for reading in readings if reading.rank is not None]
    if "status" in sheet.spec.columns:
        usable = [reading for reading in usable if reading.rank == 0]
    used = min(usable, key=lambda r: (r.unknown.all(), r.rank, r.unknown.any()), default=None)
    if sheet.spec.statuses and used is None:
        sheet.findings.warn(
            "`statuses` is not used, as no column gives the status. "
            'Name one with `columns = {status = "its header"}`.'
        )
    columns = _use(sheet, used, forgiving) if used else {}
    closed = (used.meant == "barred").to_numpy(bool) if used else np.zeros(len(sheet.rows), bool)
    for other in readings:
        if other is not used and (rows := other.doubted & ~closed).any():
            # Who names the status column has chosen among the file's columns.
            tell = sheet.findings.note if sheet.spec.columns.get("status") else sheet.findings.warn
            tell(
                f"the column {quote(other.header)} is not used as the status, but may mean that "
                f"{name_rows(sheet.rows[rows])} should not count as open "
                f"({quote_all(other.text[rows].unique()[:3])}). Mark closed sites in a column, "
                'and name it with `columns = {status = "its header"}`.'
            )
    return columns


@dataclass(frozen=True)
class _Heading:
    """What a header promises of its column."""

    said: frozenset[str]
    is_ours: bool
    is_status: bool
    codes: Mapping[str, str]
    """The meanings that yes, no and the like have under it."""

    @classmethod
    def of(cls, sheet: Sheet, position: int, by_solver: bool) -> "_Heading":
        header = sheet.grid.headers[position]
        said = frozenset(words(header))
        is_ours = "status" in sheet and sheet.matches["status"].position == position
        if key(header) in ("facilitytype", "facilityty") and (by_solver or is_ours):
            return cls(said, is_ours, True, _LOCATION_ALLOCATION)
        is_status = is_ours or "status" in key(header) or bool({"stat", "statu"} & said)
        codes: dict[str, str] = {}
        if said & _SAYS_CLOSED and not said & _SAYS_OPEN:
            codes = _yes_and_no("barred", "candidate")
        elif is_status or said & _SAYS_OPEN or re.search("ewaste|electronics|ecycle", key(header)):
            no = "candidate" if said and said <= _SAYS_IN_THE_NETWORK | _PLAIN else "barred"
            codes = _CODES | _yes_and_no("existing", no)
        return cls(said, is_ours, is_status and (is_ours or not said & _OF_PAPERS), codes)

    def rank(self, meanings: Mapping[str, str]) -> int | None:
        kinds, said = set(meanings.values()), self.said
        if self.is_ours:
            return 0
        if self.is_status and kinds != {""}:
            return 1
        if "" in kinds or said & _OF_PAPERS:
            return None
        if self.codes:
            is_plain = said <= _PLAIN | _SAYS_CLOSED | _SAYS_OPEN
            return 2 if is_plain and not said <= _ALSO_OF_OTHER_THINGS else None
        if any(map(TELLING.search, meanings)) and ("barred" in kinds or len(kinds) > 1):
            return 3 if said & _MAY_HOLD_STATUS else 4
        return None

    def may_mean_closed(self, cell: str, meant: str, varies: bool) -> bool:
        if not meant and (self.said & _SAYS_CLOSED or (self.is_status and varies)):
            return True  # Such as the date of closing.
        is_of_the_site = bool(self.codes) and not self.said & _ALSO_OF_OTHER_THINGS
        if meant == "barred" and (self.is_status or is_of_the_site or TELLING.search(cell)):
            return True
        return bool(CLOSED_IN_PROSE.search(cell[:2000]))


def _yes_and_no(yes: str, no: str) -> dict[str, str]:
    return {word: yes if meant == "yes" else no for word, meant in YES_OR_NO.items()}


def _read(sheet: Sheet, position: int, by_solver: bool) -> _Reading | None:
    """None if the column has no bearing on the status."""
    heading = _Heading.of(sheet, position, by_solver)
    said = heading.said
    is_a_stamp = said & {"date", "updated", "changed", "by"} and not said & _SAYS_CLOSED
    if (said & OF_TIMES or is_a_stamp) and not heading.is_ours:
        return None
    text = cells.as_text(sheet.grid.cells[position])
    distinct = text.unique().tolist()
    given = [cell for cell in distinct if cell and cell.lower() not in cells.NO_VALUE]
    values = {cell.casefold().replace("_", " ") for cell in given}
    if by_solver and heading.codes is not _LOCATION_ALLOCATION:
        values = {"ok" if value.isdigit() else value for value in values}
    is_named = heading.is_ours and "status" in sheet.spec.columns
    of_a_tool = values <= _OF_A_TOOL and values != {"t"}  # T alone is "true", not "tied".
    if not given or (heading.is_status and of_a_tool and not is_named):
        return None

    known = {**heading.codes, **{w.strip().casefold(): m for w, m in sheet.spec.statuses.items()}}
    meanings = dict.fromkeys(given, "")
    for cell in given if heading.codes or len(given) <= _MOST_STATUS_WORDS else ():
        meanings[cell] = known.get(cell.casefold()) or meaning_of(cell, is_status=heading.is_status)
    rank = heading.rank(meanings)
    closed = [c for c, m in meanings.items() if heading.may_mean_closed(c, m, len(distinct) > 1)]
    if rank is None and not closed:
        return None
    text = text.where(text.isin(given), "")
    meant = text.map(meanings).astype(TEXT).fillna("")
    header = sheet.grid.headers[position]
    return _Reading(header, text, meant, rank, text.isin(closed).to_numpy(bool))


def _use(sheet: Sheet, used: _Reading, forgiving: bool) -> dict[str, pd.Series]:
    findings, unknown = sheet.findings, used.unknown
    mend = 'Say what it means with `statuses = {{"{}" = "existing"}}`, "candidate" or "barred".'
    if used.rank == 0 and not forgiving:
        sheet.flag(
            unknown & ~used.text.duplicated().to_numpy(),
            lambda i: (
                f"{used.header} {quote(used.text.iloc[i])} does not say whether it is open."
                f"{suggest(used.text.iloc[i], _SHOWN, 0.75)} {mend.format(used.text.iloc[i][:60])}"
            ),
        )
    elif unknown.any():
        strange = used.text[unknown].unique()
        findings.warn(
            f"{used.header} {quote_all(strange[:5])} does not say whether a site is open, so it "
            f"was read as candidate ({name_rows(sheet.rows[unknown])}). "
            + mend.format(strange[0][:60])
        )
    if used.rank == 0 and (used.text.str.lower() == used.meant).all():
        return {"status": used.meant}
    read_as = [
        f"{quote_all(found[:5])} as {shown}"
        for meant, shown in _SHOWN.items()
        if len(found := used.text[used.meant == meant].unique())
    ]
    read_as += ["a blank as candidate"] * bool(cells.is_blank(used.text).any())
    if used.rank == 4:
        findings.warn(
            f"took {quote(used.header)} for the status, and read {'; '.join(read_as)}. "
            f'To confirm it, set `columns = {{status = "{used.header}"}}`.'
        )
    elif read_as:
        findings.note(f"under {quote(used.header)}, read {'; '.join(read_as)}.")
    own = used.text.str.lower().isin([*_SHOWN, *map(str.lower, sheet.spec.statuses)])
    not_closed = (used.meant == "candidate") & bool(_SAYS_CLOSED & set(words(used.header)))
    return {"status": used.meant, "stated_status": used.text.mask(own | not_closed, "")}


def read_switch(sheet: Sheet, name: str) -> pd.Series:
    """`yes`, `no`, or blank. Whether a site is `open` may also be said in words."""
    text = sheet.text(name).str.lower()
    meanings = dict(YES_OR_NO)
    if name == "open":
        in_words = {cell: meaning_of(cell) for cell in text.unique()[:1000]}
        meanings |= {c: "yes" if m == "existing" else "no" for c, m in in_words.items() if m}
    meant = text.map(meanings).astype(TEXT).fillna("")
    sheet.flag(
        cells.is_blank(meant) & ~cells.is_blank(text),
        lambda i: (
            f"{sheet.cell(name, i)} is not yes or no. Write one of them, or rename the column "
            "if it is about something else."
        ),
    )
    return meant
