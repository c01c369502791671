"""Find the header row of a file, and which of its headers is which of our columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from pipeline.tables.findings import Findings, quote, quote_all, suggest
from pipeline.tables.layouts import MASS_KG, Column, Layout

HEADER_SEARCH_ROWS = 50
_FILLER = {"per", "year", "yr", "annual", "in", "decimal", "degrees", "deg", "dd", "wgs84"}
# A short ton and a tonne differ by a tenth, so "tons" is recognised only to be asked about.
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
        count = len(named) + sum(bool(_candidates(column, cells)) for column in layout.columns)
        # With nothing recognised, the first full row is the one to show in the message.
        rank = (count, len(cells) if count < 2 else 0)
        if rank > best_rank:
            best, best_rank = position, rank
        if count >= 3:
            break
    return best, best_rank[0]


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

    for column in wanted:
        if column.name in matches and matches[column.name].scale is None:
            findings.problems.append(_unit_problem(column, matches[column.name].header))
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
        f"{suggest(header, headers)} Its headers are {quote_all(filter(None, headers))}."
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


def _choose(
    column: Column, found: list[tuple[int, int]], headers: Sequence[str], findings: Findings
) -> Match:
    best_rank, position = found[0]
    tied = [headers[other] for rank, other in found if rank == best_rank]
    if len(tied) > 1:
        findings.problems.append(
            f"the headers {quote_all(tied)} could each be {column.name}. "
            "Rename all but one, or choose one in `columns`."
        )
    elif best_rank >= 0 and len(found) > 1:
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


def _unit_problem(column: Column, header: str) -> str:
    stem = column.name.rsplit("_", 1)[0]
    units = ("kg", "lb", "tonnes", "short_tons") if "kg" in column.units else ("km", "miles", "m")
    return (
        f"the header {quote(header)} does not settle the unit. Rename it to one of "
        f"{', '.join(f'{stem}_{unit}' for unit in units)}, "
        f'or set `columns = {{{column.name} = "{header}"}}` if it is in {units[0]}.'
    )


def _note_near_misses(
    headers: Sequence[str],
    wanted: Sequence[Column],
    matches: Mapping[str, Match],
    mapped: set[str],
    findings: Findings,
) -> None:
    """A misspelt optional column would otherwise be dropped without a word."""
    absent = [c.name for c in wanted if c.name not in matches and c.name not in mapped]
    used = {match.position for match in matches.values()}
    for position, header in enumerate(headers):
        if position not in used and (hint := suggest("_".join(words(header)), absent, 0.75)):
            findings.note(f"the column {quote(header)} is not used.{hint}")
