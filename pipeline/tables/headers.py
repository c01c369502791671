"""Find the header row of a file, and which of its headers is which of our columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from pipeline.tables.findings import Findings, quote, quote_all, suggest
from pipeline.tables.layouts import MASS_KG, Column, Layout

HEADER_SEARCH_ROWS = 50
_FILLER = {"per", "year", "yr", "annual", "in", "decimal", "degrees", "deg", "dd", "wgs84", "nad83"}
# A short ton and a tonne differ by a tenth, so "tons" is recognized only to be asked about.
_VAGUE_UNITS = {"ton", "tons"}
_OTHER_QUANTITIES = {
    "day",
    "daily",
    "week",
    "weekly",
    "month",
    "monthly",
    "capita",
    "person",
    "time",
    "duration",
}
_SHAPEFILE_NAME_LENGTH = 10
OF_OTHERS = {"mail", "mailing", "email", "web", "ip", "owner", "operator", "contact", "billing"}
OF_OTHERS |= {"corporate", "headquarters", "hq", "parent", "nearest", "matched", "serves"}
_GEOCODER_ANSWER = ["id", "address", "match", "located_by", "matched address", "lon lat"]


@dataclass(frozen=True)
class Match:
    """Where one of our columns is in a file. `scale` is None if the unit is not stated."""

    position: int
    header: str
    scale: float | None = 1.0


@lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header).casefold()
    joined = re.sub(r"(metric|short)[\W_]*ton(ne)?s?", r"\1tons", spaced)
    return tuple(re.findall(r"[^\W_]+", joined))


def key(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return "".join(words(header))


def find_header(
    rows: Sequence[Sequence[object]], layout: Layout, columns: Mapping[str, str]
) -> tuple[int, int]:
    """The position of the row that names most of our columns, and how many it names."""
    best, best_rank = 0, (0, 0)
    for position, row in enumerate(rows[:HEADER_SEARCH_ROWS]):
        cells = [str(cell)[:200] for cell in row if str(cell).strip()]
        named = {_stem(cell, {}) for cell in cells} & {_stem(h, {}) for h in columns.values()}
        count = len(named) + sum(
            bool(_candidates(column, cells) or _by_ending(column, cells))
            # A title may well state the unit.
            for column in layout.columns
            if len(cells) > 1 or not column.any_header_with_unit
        )
        # With nothing recognized, the first full row is the one to show in the message.
        # The corner of a matrix may be blank.
        width = len(cells) + (len(cells) > 1 and not str(row[0]).strip())
        rank = (count, width if count < 2 else 0)
        if rank > best_rank:
            best, best_rank = position, rank
        if count >= 3:
            break
    return best, best_rank[0]


def implied_header(first_row: Sequence[object], layout: Layout) -> list[str]:
    """The Census geocoder takes and gives files that have no header."""
    if layout.kind not in ("sites", "processors"):
        return []
    match [str(cell).strip() for cell in first_row]:
        case [_, address, "Match" | "No_Match" | "Tie", *_] if re.search(r"\d|,", address):
            return _GEOCODER_ANSWER
        case [_, street, _, state, code] if re.search(r"\d", street) and re.fullmatch(
            r"[A-Z]{2} (\d{3,5}(-\d{4})?)?| \d{5}", f"{state} {code}"
        ):
            return ["id", "address", "city", "state", "zip"]
    return []


def match_headers(
    headers: Sequence[str], layout: Layout, columns: Mapping[str, str], findings: Findings
) -> dict[str, Match]:
    """Our columns that the file has: those that the study maps, then those with a known name."""
    wanted = [*layout.columns, *_product_columns(layout, [*headers, *columns])]
    matches: dict[str, Match] = {}
    mapped = set()
    for ours, theirs in columns.items():
        column = next((c for c in wanted if _candidates(c, [ours])), None)
        if column is None:
            names = [c.name for c in wanted]
            findings.problems.append(
                f"`columns` names {quote(ours)}, which is not a column of {layout.kind}."
                + (suggest(ours, names) or f" Use one of {', '.join(names)}.")
            )
            continue
        mapped.add(column.name)
        if theirs and (position := locate(theirs, headers, "columns", findings)) is not None:
            # A unit in the file's own header outranks the one in our name for it.
            scale = _scale(theirs, column) or _scale(ours, column)
            matches[column.name] = Match(position, headers[position], scale)

    for column in wanted:
        taken = {match.position for match in matches.values()}
        free = ["" if position in taken else h for position, h in enumerate(headers)]
        if column.name not in mapped and (found := _candidates(column, free)):
            matches[column.name] = _choose(column, found, headers, findings)
        elif column.required and not columns.get(column.name) and column.name not in matches:
            findings.problems.append(missing_column(column.name, headers))

    matches |= _match_by_endings(headers, wanted, matches, mapped, findings)
    _note_near_misses(headers, wanted, matches, mapped, findings)
    return matches


def locate(header: str, headers: Sequence[str], setting: str, findings: Findings) -> int | None:
    """The position of a header that the study names."""
    if header in headers:
        return headers.index(header)
    keys = [key(other) for other in headers]
    if key(header) in keys:
        return keys.index(key(header))
    findings.problems.append(
        f"`{setting}` names the header {quote(header)}, which the file does not have."
        f"{suggest(header, headers)} Its headers are {quote_all(filter(None, headers))}. "
        f'If the study\'s `{setting}` is for another file, set it to "none".'
    )
    return None


def missing_column(name: str, headers: Sequence[str]) -> str:
    return (
        f"there is no {name} column among {quote_all(filter(None, headers)) or 'the headers'}."
        f'{suggest(name, headers)} Rename a header, or set `columns = {{{name} = "its header"}}`.'
    )


def _stem(header: str, units: Mapping[str, float]) -> str:
    dropped = _FILLER | (units.keys() | _VAGUE_UNITS if units else set())
    return "".join(word for word in words(header) if word not in dropped)


def _is_our_name(header: str, column: Column) -> bool:
    """Whether this is the column's own name, whole or as a shapefile cuts it."""
    cut = column.name[:_SHAPEFILE_NAME_LENGTH]
    return key(header) == key(column.name) or header.casefold() == cut


def _scale(header: str, column: Column) -> float | None:
    if not column.units or _is_our_name(header, column):
        return 1.0
    sizes = {column.units[word] for word in words(header) if word in column.units}
    return sizes.pop() if len(sizes) == 1 else None


def _candidates(column: Column, headers: Sequence[str]) -> list[tuple[int, int]]:
    """(rank, position) of each header that could be this column, best first."""
    names = [_stem(name, column.units) for name in [column.name, *column.synonyms.split(",")]]
    found = []
    for position, header in enumerate(headers):
        stem = _stem(header, column.units)
        has_unit = _scale(header, column) is not None
        if _is_our_name(header, column):
            found.append((-1, position))
        elif stem and stem in names:
            found.append((names.index(stem) + (0 if has_unit else 2 * len(names)), position))
        elif (
            column.any_header_with_unit and has_unit and not _OTHER_QUANTITIES & set(words(header))
        ):
            found.append((len(names), position))
    return sorted(found)


def _by_ending(column: Column, headers: Sequence[str]) -> list[int]:
    found = []
    for position, header in enumerate(headers if column.endings else ()):
        said = [word for word in words(header) if word not in _FILLER]
        last = {*said[-1:], "".join(said[-2:])}
        if last & set(column.endings.split()) and not OF_OTHERS & set(said) and len(said) < 5:
            found.append(position)
    return found


def _match_by_endings(
    headers: Sequence[str],
    wanted: Sequence[Column],
    matches: Mapping[str, Match],
    mapped: set[str],
    findings: Findings,
) -> dict[str, Match]:
    taken = {match.position for match in matches.values()}
    free = ["" if position in taken else header for position, header in enumerate(headers)]
    found = {
        column.name: positions
        for column in wanted
        if column.name not in {*matches, *mapped} and (positions := _by_ending(column, free))
    }
    if not {"lat", "lon"} <= {*found, *matches} or "position" in mapped & set(matches):
        found = {name: positions for name, positions in found.items() if name not in ("lat", "lon")}
    if len(rivals := [headers[position] for position in found.get("lat", ())]) > 1:
        findings.warn(
            f"took the position from {quote(rivals[0])}, not from {quote_all(rivals[1:])}. "
            "Choose `lat` and `lon` in `columns`."
        )
    return {name: Match(first, headers[first]) for name, (first, *_) in found.items()}


def _choose(
    column: Column, found: list[tuple[int, int]], headers: Sequence[str], findings: Findings
) -> Match:
    best_rank, position = found[0]
    if column.descriptive:
        return Match(position, headers[position])
    tied = [headers[other] for rank, other in found if rank == best_rank]
    if len(tied) > 1:
        findings.problems.append(
            f"the headers {quote_all(tied)} could each be {column.name}. "
            "Rename all but one, or choose one in `columns`."
        )
    elif best_rank >= 0 and len(found) > 1 and column.name != "origin":
        others = quote_all(headers[other] for _, other in found[1:])
        findings.note(f"took {column.name} from {quote(headers[position])}, not from {others}.")
    return Match(position, headers[position], _scale(headers[position], column))


def _product_columns(layout: Layout, headers: Sequence[str]) -> list[Column]:
    """Areas may give a supply for each product, whose names only the study knows."""
    if layout.kind != "areas":
        return []
    names = []
    for header in headers:
        parts = words(header)
        if len(parts) > 2 and parts[0] == "supply" and parts[-1] in {*MASS_KG, *_VAGUE_UNITS}:
            names.append("_".join([*parts[:-1], "kg"]))
    products = [name for name in dict.fromkeys(names) if _stem(name, MASS_KG) != "supply"]
    return [Column(name, units=MASS_KG) for name in products]


def unit_problem(column: Column, header: str) -> str:
    stem = column.name.rsplit("_", 1)[0]
    units = ("kg", "lb", "tonnes", "short_tons") if "kg" in column.units else ("km", "miles", "m")
    return (
        f"the header {quote(header)} does not settle the unit. Rename it to the right one of "
        f"{', '.join(f'{stem}_{unit}' for unit in units)}, "
        f'or give that name in `columns`, as in `columns = {{{stem}_{units[1]} = "{header}"}}`.'
    )


def _note_near_misses(
    headers: Sequence[str],
    wanted: Sequence[Column],
    matches: Mapping[str, Match],
    mapped: set[str],
    findings: Findings,
) -> None:
    """A misspelled optional column would otherwise be dropped without a word."""
    # The status is looked for in every column, and a file may well have no position or address.
    settled = {*matches, *mapped, "status", "position"}
    absent = [c.name for c in wanted if c.name not in settled and not c.descriptive]
    used = {match.position for match in matches.values()}
    for position, header in enumerate(headers):
        if position not in used and (hint := suggest("_".join(words(header)), absent, 0.75)):
            findings.note(f"the column {quote(header)} is not used.{hint}")
