"""Street addresses, in one column or several, as the four parts that a geocoder takes."""

import re
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from pipeline.states import STATES
from pipeline.tables import cells
from pipeline.tables.grid import TEXT
from pipeline.tables.sheet import Sheet


class Address(NamedTuple):
    street: str
    city: str
    state: str
    zip: str


PARTS = list(Address._fields)

APPROXIMATE = ("census_inexact", "zip", "place")
"""The values of `located_by` whose position may be miles out."""

Geocode = Callable[[list[Address]], pd.DataFrame]
"""Gives `lat`, `lon` and `located_by` for each address, and NaN where it finds none.

`at_odds`, if given, marks the addresses whose city and ZIP are far apart.
"""

_POSTAL = {name.lower(): state.postal for state in STATES for name in (state.name, state.postal)}
_POSTAL |= {"pr": "PR", "puerto rico": "PR", "wash": "WA", "d.c": "DC"}
_STATE = re.compile(rf"(^|,|\s)\s?({'|'.join(map(re.escape, _POSTAL))})\.?$", re.IGNORECASE)
_ZIP = re.compile(r"(^|,|\s)\s?(\d{3,5})(?:-\d{4}|\d{4})?$")
_AFTERWORD = re.compile(r"(?:,? (?:USA?|U\.S\.A?\.?|United States(?: of America)?))?$", re.I)
_PART_OF_A_STREET = re.compile(
    r".*(?:\d|#|\b(?:suite|ste|unit|bldg|building|floor|box|room|highway|hwy|route)\b).*|[NSEW]{1,2}",
    re.IGNORECASE,
)
_TAKES_A_NUMBER = re.compile(
    r"(?:\b(?:box|suite|ste|unit|room|highway|hwy|route|road|rd)\.?|#)$", re.I
)


def read_addresses(sheet: Sheet) -> pd.DataFrame:
    """The `PARTS` that some row has. A part's own column comes before the whole address."""
    if not {"address", "position", "city", "state", "zip"} & set(sheet.matches):
        return pd.DataFrame(index=sheet.grid.cells.index)
    name = "address" if "address" in sheet else "position"
    lines = sheet.text(name)
    if name in sheet:
        # A line break parts a street from its city as a comma does.
        raw = sheet.grid.cells[sheet.matches[name].position]
        lines = cells.as_text(
            raw.map(
                lambda cell: cell.strip().replace("\n", ", ") if isinstance(cell, str) else cell
            )
        )
        is_text = lines.str.contains("[A-Za-z]{2}") & ~lines.str.match(
            r"(?i)(SRID=|\w+ ?Z? ?\(+[-\d])"
        )
        lines = lines.where(is_text, "")
    whole = {line: split_address(line, "city" in sheet) for line in lines.unique()}
    frame = pd.DataFrame([whole[line] for line in lines], lines.index, PARTS, dtype=TEXT)
    frame["street"] = (sheet.text("house_number") + " " + frame["street"]).str.strip()
    if "city" in sheet:  # Perhaps with its state and ZIP.
        towns = {town: split_address(f", {town}", False) for town in sheet.text("city").unique()}
        for part in PARTS[1:]:
            given = sheet.text("city").map({t: getattr(a, part) for t, a in towns.items()})
            frame[part] = given.mask(given == "", frame[part]).astype(TEXT)
    state = sheet.text("state").str.lower().str.rstrip(".").map(_POSTAL)
    frame["state"] = state.fillna(frame["state"]).astype(TEXT)
    frame["zip"] = sheet.text("zip").map(_five_digits).replace("", None).fillna(frame["zip"])
    return frame.loc[:, (frame != "").any()].astype(TEXT)


def split_address(line: str, has_city: bool = False) -> Address:
    """From the end: the ZIP, the state and the city. What is left is the street."""
    line = re.sub(r"\(?-?\d+\.\d{3,},? ?-?\d+\.\d{3,}\)?", "", line[:300]).rstrip(", ")
    rest, code, state = _AFTERWORD.sub("", line), "", ""
    if found := _ZIP.search(rest):
        before = rest[: found.start()].rstrip(", ")
        is_whole = len(found[2]) == 5 and not _TAKES_A_NUMBER.search(before)
        if is_whole or _STATE.search(before):
            rest, code = before, found[2].zfill(5)
    if found := _STATE.search(rest):
        # NE and Ct end the names of streets, and Washington is the name of towns.
        before, word = rest[: found.start()].rstrip(", "), found[2]
        is_code = len(word) == 2 and word.isupper() and word not in ("NE", "CT")
        is_set_off = found[1] == "," and bool(before) and (bool(code) or not has_city)
        if (is_code and (code or not has_city)) or is_set_off or (code and "," in before):
            rest, state = before, _POSTAL[word.lower()]
    street, _, city = rest.rpartition(",")
    if _PART_OF_A_STREET.fullmatch(city.strip()) or (has_city and not (code or state)):
        street, city = rest, ""
    return Address(street.strip(", "), city.strip(), state, code)


def _five_digits(code: str) -> str:
    """A spreadsheet takes a ZIP for a number, and drops its leading zeros."""
    found = re.fullmatch(r"(\d{3,5})(?:[- ]\d{4}|-|[.,]0+)?|(\d{3,5})\d{4}", code)
    grouped = re.fullmatch(r"(\d\d?)[,. ](\d{3})", code)
    digits = (found[1] or found[2]) if found else "".join(grouped.groups()) if grouped else ""
    return digits.zfill(5) if digits.strip("0") else ""
