"""Which rows are open, closed or only proposed, in the headings and words that agencies use."""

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

_SHOWN = {"existing": "existing (open)", "candidate": "candidate", "barred": "barred (closed)"}
_WORDS = {
    "existing": "existing|exists|open|opened|re ?opened|active|current|operating|operational"
    "|operation|in service|in use|in business|required|chosen|selected|participating|enrolled"
    "|accepting|available|permitted|licensed|registered|approved|authorized|certified|permanent"
    "|seasonal|year round|live|online|enabled",
    "candidate": "candidate|proposed|potential|possible|planned|planning|pending|future"
    "|prospect(?:ive)?|applied|applicant|(?:under )?construction|under review|in development"
    "|(?:opening|coming) soon|not yet \\w+|to open|(?:not |un)(?:chosen|selected|built)|optional",
    "barred": "barred|excluded|forbidden|banned|closed|closure|inactive|shut|shuttered|ceased"
    "|defunct|discontinued|terminated|retired|decommissioned|abandoned|disused|demolished"
    "|suspended|revoked|expired|lapsed|withdrawn|cancell?ed|denied|rejected|removed|deleted"
    "|archived|former(?:ly)?|historic(?:al)?|idle|dormant|paused|on hold|vacant|offline|disabled"
    "|deactivated|ended|unavailable|competitor|out of (?:business|service)|no longer(?: \\w+)?",
}
_NEGATED = rf"(?:not|non|no longer|never) ?(?:currently |in )?(?:{_WORDS['existing']})"
# Words that qualify a status without changing it. Any other makes the cell a matter for the user.
_BESIDE = re.compile(
    r"\b(?:is|now|still|currently|permanently|temporarily|temporary|temp|perm|fully|sites?|facility|facilities"
    r"|locations?|down|post|pre|in|as of|since|on|and|until further notice|to (?:the )?public|\d+"
    r"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)\b"
)
_CODES = {
    **{word: "existing" if meant == "yes" else "barred" for word, meant in YES_OR_NO.items()},
    **{"ok": "existing", "a": "existing", "o": "existing", "i": "barred", "c": "barred"},
}
_LOCATION_ALLOCATION = {"0": "candidate", "1": "existing", "2": "barred", "3": "existing"}
# What geocoders and routers write under Status. It says nothing of the site.
_OF_A_TOOL = {"ok", "m", "t", "u", "match", "matched", "no match", "tie", "tied", "unmatched"}
_OF_A_TOOL |= {"not located", "not reached", "zero results"}
_CLOSED_IN_PROSE = re.compile(
    r"(?i)\b(?:(?:permanently|temporarily|now|has|site|facility|location) closed"
    r"(?: *$|[.;,)]| (?:in|as of|since|until|for good|due)\b)"
    r"|closed (?:permanently|for good|down|as of|since|until|(?:in |on )?(?:\w+ )?(?:19|20)\d\d)"
    r"|no longer (?:open|operat|in (?:business|operation|service)|particip|a (?:collect|drop))"
    r"|no longer (?:accept|tak|collect)\w*(?: e-?waste| electronics|\W*$)|out of business)"
    r"|(?:^|[-–(\[:,*] ?)(?:closed|inactive)(?: sites| locations)? ?(?:[-–] |[)\]*.!]|$)"
    r"|(?-i:\bCLOSED$)"
)


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_OF_TIMES = _set(
    "time times hours hour hrs days day holiday holidays weekend weekends weekday weekdays mon tue "
    "tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday "
    "saturdays sundays geocode geocoder geocoding geocoded match"
)
_OF_PAPERS = _set(
    "permit license licence inspection compliance payment application review certification tax "
    "funding grant verification ownership owner profit legal data"
)
_SAYS_CLOSED = _set(
    "closed close closure closing inactive retired terminated termination defunct decommissioned "
    "discontinued disused abandoned deleted suspended archived removed excluded barred ended end"
)
_SAYS_OPEN = _set(
    "open active operating operational operation existing current participating enrolled "
    "selected chosen service use business enabled"
)
_PLAIN = _set(
    "is in or currently now still permanently temporarily site facility location store flag ind "
    "indicator y n yn yes no properties attributes tags"
)
_HEDGES = _set("not no never non partly partially except only but or loop mondays winter")
_TELLING = re.compile(
    r"(?i)clos|inactive|not (?:open|active|op)|no longer|defunct|decommis|out of|terminat"
    r"|discontin|shut|ceased|withdrawn|abandon|retired|barred|candidate|proposed|planned"
)
_MOST_STATUS_WORDS = 50
_MAY_HOLD_STATUS = _set("state condition standing disposition stage phase lifecycle type ty")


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


def meaning_of(cell: str, *, is_status: bool = False) -> str:
    """`existing`, `candidate` or `barred`, or nothing unless the whole cell says just one.

    In what is known to be a status, a site that is not open may give a reason too.
    """
    rest, found = " ".join(re.findall(r"[^\W_]+", cell[:80].casefold())), set()
    for meant, pattern in (
        ("candidate", _WORDS["candidate"]),
        ("barred", f"{_NEGATED}|{_WORDS['barred']}"),
        ("existing", _WORDS["existing"]),
    ):
        rest, count = re.subn(rf"\b(?:{pattern})\b", "", rest)
        found |= {meant} if count else set()
    more = set(_BESIDE.sub("", rest).split())
    if is_status and "existing" not in found and not more & (_OF_TIMES | _HEDGES):
        more = set()
    return found.pop() if len(found) == 1 and not more else ""


def read_status(sheet: Sheet, *, forgiving: bool = False) -> dict[str, pd.Series]:
    """`status`, and `stated_status` where the file's words are not ours. Empty if it has none.

    Every other column that calls a row closed is named in a warning.
    """
    unread = {m.position for name, m in sheet.matches.items() if name in ("open", "lat", "lon")}
    readings = [
        reading
        for position in range(len(sheet.grid.headers))
        if position not in unread and (reading := _read(sheet, position))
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


def _read(sheet: Sheet, position: int) -> _Reading | None:
    """None if the column has no bearing on the status."""
    header, said = sheet.grid.headers[position], set(words(sheet.grid.headers[position]))
    is_ours = "status" in sheet and sheet.matches["status"].position == position
    is_named = is_ours and "status" in sheet.spec.columns
    if said & _OF_TIMES and not is_ours:
        return None
    text = cells.as_text(sheet.grid.cells[position])
    distinct = text.unique().tolist()
    given = [cell for cell in distinct if cell and cell.lower() not in cells.NO_VALUE]
    values = {cell.casefold().replace("_", " ") for cell in given}
    by_solver = any(key(other).startswith("demandcoun") for other in sheet.grid.headers)
    is_status = is_ours or "status" in key(header) or bool({"stat", "statu"} & said)
    of_a_tool = (values <= _OF_A_TOOL and values != {"t"}) or (by_solver and is_ours)
    if not given or (is_status and of_a_tool and not is_named):
        return None

    says_closed, says_open = said & _SAYS_CLOSED, said & _SAYS_OPEN
    codes: Mapping[str, str] = {}
    if key(header) in ("facilitytype", "facilityty") and (by_solver or is_named):
        codes, is_status = _LOCATION_ALLOCATION, True
    elif says_closed and not says_open:
        codes = {word: "barred" if yes == "yes" else "candidate" for word, yes in YES_OR_NO.items()}
    elif is_status or says_open:
        codes = _CODES
    own = {word.strip().casefold(): meant for word, meant in sheet.spec.statuses.items()}
    meanings = {
        cell: own.get(cell.casefold())
        or codes.get(cell.casefold())
        or meaning_of(cell, is_status=is_status)
        for cell in (given if codes or len(given) <= _MOST_STATUS_WORDS else ())
    }
    unknown = {cell for cell in given if not meanings.get(cell)}
    closed = {cell for cell, meant in meanings.items() if meant == "barred"}

    # A telephone number may be unavailable, and an appointment optional.
    telling = {cell for cell in meanings if _TELLING.search(cell)}

    rank = None
    if is_ours:
        rank = 0
    elif said & _OF_PAPERS:
        is_status = False
    elif is_status and len(unknown) < len(given):
        rank = 1
    elif codes and not unknown and said <= _PLAIN | _SAYS_CLOSED | _SAYS_OPEN:
        rank = 2
    elif not (codes or unknown) and telling and (closed or len(set(meanings.values())) > 1):
        rank = 3 if said & _MAY_HOLD_STATUS else 4
    if says_closed or (is_status and len(distinct) > 1):
        closed |= unknown  # Such as the date of closing.
    elif rank is None and not said & {"open", "active", "status"}:
        closed &= telling
    closed |= {cell for cell in given if _CLOSED_IN_PROSE.search(cell[:2000])}
    if rank is None and not closed:
        return None
    text = text.where(text.isin(given), "")
    meant = text.map(meanings).astype(TEXT).fillna("")
    return _Reading(header, text, meant, rank, text.isin(closed).to_numpy(bool))


def _use(sheet: Sheet, used: _Reading, forgiving: bool) -> dict[str, pd.Series]:
    findings, unknown = sheet.findings, used.unknown
    mend = 'Say what it means with `statuses = {{"{}" = "existing"}}`, "candidate" or "barred".'
    if used.rank == 0 and not forgiving:
        sheet.flag(
            unknown & ~used.text.duplicated().to_numpy(),
            lambda i: (
                f"{used.header} {quote(used.text.iloc[i])} does not say whether it is open."
                f"{suggest(used.text.iloc[i], _WORDS, 0.75)} {mend.format(used.text.iloc[i][:60])}"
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
    own = used.text.str.lower().isin([*_WORDS, *map(str.lower, sheet.spec.statuses)])
    is_code = used.text.str.lower().isin(list(_CODES)) & (used.meant == "candidate")
    return {"status": used.meant, "stated_status": used.text.mask(own | is_code, "")}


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
