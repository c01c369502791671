"""XML that holds places: KML, OpenStreetMap's own, and Excel's XML spreadsheet.

Expat is used directly, so that no entity is ever expanded and no link is ever followed.
"""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from pipeline.errors import InputError
from pipeline.tables import limits
from pipeline.tables.grid import Grid, Request, choose_rows, grid_of_rows
from pipeline.tables.json_records import Record, grid_of_features, grid_of_json
from pipeline.tables.web_page import page_tables, read_web_page

_DEEPEST = 200
_WEB_PAGE = re.compile(r"<(?:!doctype\s+html|html|body|table|div|script)\b", re.IGNORECASE)
_ROOT = re.compile(r"<(?:\w+:)?(kml|Document|Folder|osm|Workbook)[\s>]")


def read_markup(text: str, request: Request) -> Grid:
    root, page = _ROOT.search(text), _WEB_PAGE.search(text)
    if page and not (root and root.start() < page.start()):
        return read_web_page(text, request)
    if not root:
        raise InputError(
            f"{request.label} is a web page or XML with no table. Export it as CSV, KML or GeoJSON."
        )
    reader = {"osm": _open_street_map, "Workbook": _spreadsheet}.get(root[1], _kml)
    try:
        return reader(_tree(text.lstrip(), request.label), request)
    except (expat.ExpatError, ValueError, KeyError) as error:
        raise InputError(f"{request.label} is not valid XML ({error}). Export it again.") from None


def _tree(text: str, label: str) -> Element:
    """Names lose their prefixes, which exports often leave undeclared."""
    builder, parser, depth = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _DEEPEST:
            raise ValueError("it is nested too deeply")
        builder.start(_local(tag), {_local(name): value for name, value in attributes.items()})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(_local(tag))

    def refuse_entities(*_: object) -> None:
        raise InputError(f"{label} declares XML entities, which are not read. Export it again.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entities
    parser.Parse(text, True)
    return builder.close()


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _kml(root: Element, request: Request) -> Grid:
    """Every placemark of every folder. `where` can choose among them by `folder`."""
    marks = list(_placemarks(root, ""))
    if root.find(".//NetworkLink") is not None:
        text = (
            "links to a map online, which is not followed. In Google My Maps, export it again "
            'without "Keep data up to date".'
        )
        if not marks:
            raise InputError(f"{request.label} only {text}")
        request.findings.warn(text)
    records = [_fields(mark, request.label) | {"folder": folder} for mark, folder in marks]
    shapes = [_shape(mark) for mark, _ in marks]
    if any(shape and shape["type"] == "Point" for shape in shapes):
        drawn = [n for n, shape in enumerate(shapes, 1) if shape and shape["type"] != "Point"]
        if drawn and request.layout.kind != "areas":
            names = ", ".join(repr(records[n - 1].get("name", n)) for n in drawn[:5])
            request.findings.warn(
                f"{len(drawn):,} lines or outlines among its points count as {request.layout.kind} "
                f"too, such as {names}. If they are not, choose a layer with "
                '`where = {folder = "its name"}`.'
            )
    return grid_of_features(records, shapes, request)


def _placemarks(parent: Element, folder: str) -> Iterator[tuple[Element, str]]:
    for child in parent:
        if child.tag == "Placemark":
            yield child, folder
        elif child.tag in ("Document", "Folder"):
            name = child.findtext("name", "").strip() if child.tag == "Folder" else ""
            yield from _placemarks(child, " / ".join(filter(None, [folder, name])))


def _fields(mark: Element, label: str) -> Record:
    fields = {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
    fields |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
    description = mark.findtext("description", "")
    if not fields:
        # ArcGIS writes a feature's fields as a table in its balloon, and My Maps as lines.
        rows = [row for table in page_tables(description, label) for row in table.rows]
        lines = [line.split(": ", 1) for line in re.split(r"<br ?/?>|\n", description)]
        fields = {row[0].strip(" :"): row[1] for row in rows or lines if len(row) == 2}
    own = {tag: mark.findtext(tag, "").strip() for tag in ("name", "address")}
    own["description"] = "" if fields else description
    # A placemark's own name stands in for a field of that name, however that is spelled.
    spelled = {name.casefold(): name for name in fields}
    for tag, text in own.items():
        if tag in spelled:
            text = fields.pop(spelled[tag]) or text
        fields |= {tag: text} if text else {}
    return fields


def _shape(mark: Element) -> Record | None:
    for tag in ("Point", "outerBoundaryIs", "LineString"):
        if text := mark.findtext(f".//{tag}//coordinates", "").strip():
            try:
                tuples = re.sub(r"\s*,\s*", ",", " ".join(text.split())).split()
                points = [[float(number) for number in each.split(",")[:2]] for each in tuples]
            except ValueError:
                return {"type": "Point", "coordinates": text}  # Reported with its row.
            if tag == "outerBoundaryIs":
                return {"type": "Polygon", "coordinates": [[*points, points[0]]]}
            return {"type": tag, "coordinates": points[0] if tag == "Point" else points}
    return None


def _open_street_map(root: Element, request: Request) -> Grid:
    """Overpass answers in XML unless asked not to."""

    def element(node: Element) -> Record:
        return {
            **{name: node.attrib[name] for name in ("id", "lat", "lon") if name in node.attrib},
            **{part.tag: part.attrib for part in node if part.tag in ("center", "bounds")},
            "type": node.tag,
            "nodes": [corner.get("ref") for corner in node.iter("nd")],
            "tags": {tag.attrib["k"]: tag.get("v") for tag in node.iter("tag")},
        }

    elements = [element(node) for node in root if node.tag in ("node", "way", "relation")]
    return grid_of_json({"elements": elements, "remark": root.findtext("remark")}, request)


def _spreadsheet(root: Element, request: Request) -> Grid:
    def numbered(parent: Element, tag: str, most: int) -> Iterator[tuple[int, Element]]:
        position = 0
        for child in parent.iter(tag):
            position = max(int(child.get("Index", 0)) - 1, position)
            if position > most:
                raise ValueError(f"a {tag.lower()} lies beyond the limits of a table")
            yield position, child
            position += 1 + int(child.get("MergeAcross", 0))

    def cells(row: Element) -> list[Any]:
        values: list[Any] = []
        for position, cell in numbered(row, "Cell", limits.MAX_COLUMNS):
            data = cell.find("Data")
            text = "" if data is None else "".join(data.itertext())
            is_number = data is not None and data.get("Type") == "Number"
            values += [*[""] * (position - len(values)), float(text) if is_number else text]
        return values

    sheets: dict[str, list[list[Any]]] = {}
    count = 0
    for sheet in root.iter("Worksheet"):
        rows = sheets.setdefault(sheet.get("Name", ""), [])
        for position, row in numbered(sheet, "Row", limits.MAX_ROWS):
            skipped = position - len(rows)
            rows += [*([] for _ in range(skipped)), cells(row)]
            limits.check_spans(request.label, count := count + skipped + len(rows[-1]))
    return grid_of_rows(sheets[choose_rows(sheets, request)], request)
