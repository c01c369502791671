"""The tables of an HTML page, which is also how some programs "save as Excel"."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from pipeline.errors import InputError
from pipeline.tables import limits
from pipeline.tables.grid import Grid, Request, choose_part, grid_of_rows
from pipeline.tables.headers import find_header, key
from pipeline.tables.json_records import grid_of_json, script_data

_TITLES = {"caption", "h1", "h2", "h3", "h4", "h5", "h6"}
_UNSEEN = {"script", "style", "sup"}  # The last holds the marks of footnotes.
_MOST_SPANNED = 1000


@dataclass
class PageTable:
    title: str
    rows: list[list[str]] = field(default_factory=list)
    spans: dict[int, tuple[int, str]] = field(default_factory=dict)
    """By column: the last row that a cell from above reaches, and its text."""
    cell: list[str] | None = None
    extent: tuple[int, int] = (1, 1)

    def end_cell(self) -> None:
        row = self.rows[-1] if self.rows else []
        if self.cell is not None:
            lines = (" ".join(line.split()) for line in "".join(self.cell).split("\0"))
            text, (down, across) = "\n".join(filter(None, lines)), self.extent
            for each in [text, *[""] * (across - 1)]:
                self.spans[len(row)] = len(self.rows) + down - 1, each
                row.append(each)
            self.cell = None
        while self.spans.get(len(row), (-1, ""))[0] >= len(self.rows):
            row.append(self.spans[len(row)][1])


class _Page(HTMLParser):
    def __init__(self, label: str) -> None:
        super().__init__()
        self.label, self.cells = label, 0
        self.tables: list[PageTable] = []
        self.within: list[PageTable] = []
        self.title: list[str] = []
        self.reading = ""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.within.append(PageTable(" ".join("".join(self.title).split())))
            self.tables.append(self.within[-1])
        elif tag in _TITLES or tag in _UNSEEN:
            self.reading = tag
            self.title = [] if tag in _TITLES else self.title
        if not self.within:
            return
        table = self.within[-1]
        if tag in ("tr", "td", "th"):
            self.reading = ""
            table.end_cell()
            if tag == "tr" or not table.rows:
                table.rows.append([])
                table.end_cell()
            if tag != "tr":
                table.cell, table.extent = [], (_span(attrs, "rowspan"), _span(attrs, "colspan"))
                self.cells += table.extent[0] * table.extent[1]
                limits.check_spans(self.label, self.cells)
        elif tag in ("br", "p", "div", "li") and table.cell is not None:
            table.cell.append("\0")

    def handle_endtag(self, tag: str) -> None:
        self.reading = "" if tag == self.reading else self.reading
        if tag == "caption" and self.within:
            self.within[-1].title = " ".join("".join(self.title).split())
        if tag in ("td", "th", "tr", "table") and self.within:
            (self.within.pop() if tag == "table" else self.within[-1]).end_cell()

    def handle_data(self, data: str) -> None:
        if self.reading in _TITLES:
            self.title.append(data)
        if self.reading not in _UNSEEN and self.within and self.within[-1].cell is not None:
            self.within[-1].cell.append(data)


def _span(attrs: list[tuple[str, str | None]], name: str) -> int:
    given = re.match(r"[1-9][0-9]{0,5}", dict(attrs).get(name) or "")
    return min(int(given[0]), _MOST_SPANNED) if given else 1


def page_tables(text: str, label: str) -> list[PageTable]:
    page = _Page(label)
    try:
        # Not closed: the parser is slow over an unfinished tag, and no cell can follow one.
        page.feed(text)
    except AssertionError:
        raise InputError(f"{label} is a damaged web page. Save it again.") from None
    for table in page.within:
        table.end_cell()
    return [table for table in page.tables if table.rows]


def read_web_page(text: str, request: Request) -> Grid:
    """Tables with the same header are one list, as on a page with a table for each county."""
    tables = page_tables(text, request.label)
    lists: dict[tuple[str, ...], list[tuple[PageTable, int]]] = {}
    for table in tables:
        position, named = find_header(table.rows, request.layout, request.spec.columns)
        is_matrix = request.layout.kind == "distances" and len(tables) == 1
        if named >= 2 or is_matrix:
            lists.setdefault(tuple(map(key, table.rows[position])), []).append((table, position))
    if not lists and (data := script_data(text)):
        return grid_of_json(data, request)
    if not lists and len(tables) == 1 and len(tables[0].rows) > 1:
        return grid_of_rows(tables[0].rows, request)
    if not lists:
        raise InputError(
            f"{request.label} is a web page with no table of {request.layout.kind}. "
            "Download the data itself, or paste the table into a spreadsheet."
        )
    choices = {}
    for number, parts in enumerate(lists.values(), 1):
        title = parts[0][0].title
        choices[title if title and title not in choices else f"table {number}"] = parts
    parts = choices[choose_part(list(choices), "table", request)]
    if len(parts) == 1:
        if not re.search("(?i)</table", text):
            request.findings.warn("its table has no end, so the page may be cut short.")
        return grid_of_rows(parts[0][0].rows, request)
    request.findings.note(f"read its {len(parts)} tables as one, as they have the same header.")
    header = ["section", *parts[0][0].rows[parts[0][1]]]
    rows = [[table.title, *row] for table, start in parts for row in table.rows[start + 1 :]]
    return grid_of_rows([header, *rows], request)
