"""Is this the data that was asked for, and how much of it is there?"""

import csv
import io
import json
import re
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.sources.dbase import field_widths
from pipeline.sources.faults import Fault, Passing
from pipeline.sources.spec import Checked, Wanted

_WEB_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<\?xml.*?\?>\s*)?(<!--.*?-->\s*)*"
    rb"<(!doctype\s+html|html|head|body|title|meta|script|h1|div|p)\b",
    re.IGNORECASE | re.DOTALL,
)


def check_census_file(content: bytes, name: str, wanted: Wanted) -> Checked:
    refuse_non_data(content)
    if is_gazetteer(name):
        content = gazetteer_text(content).replace(b",", b" ").replace(b"|", b",")
    elif wanted.content == "shapefile":
        return Checked(name, _count_features(content, wanted), "features")
    return Checked(name, _count_rows(content, wanted), "rows")


def check_road_file(head: bytes, path: Path, name: str) -> Checked:
    """`head` is the start of the file at `path`."""
    from pipeline.tables import road_files

    refuse_non_data(head)
    try:
        road_files.check(path, name)
    except InputError as error:
        raise Fault(f"is not a usable road file: {error}") from None
    return Checked(name, path.stat().st_size, "bytes")


def is_gazetteer(name: str) -> bool:
    return "_Gaz_" in name


def gazetteer_text(content: bytes) -> bytes:
    """With `|` between cells and no padding, whichever way its vintage was written."""
    archive = open_zip(content)
    if len(archive.namelist()) != 1:
        raise Fault("is not a zip file of one table")
    return re.sub(
        rb" +(?=[\r\n|]|$)", b"", archive.read(archive.namelist()[0]).replace(b"\t", b"|")
    )


def refuse_non_data(content: bytes) -> None:
    """Firewalls and login pages answer with status 200 too."""
    if not content or content.isspace():
        raise Passing("is empty")
    if _WEB_PAGE.match(content[:1024]):
        found = re.search(rb"<title>([^<]+)</title>", content, re.IGNORECASE)
        title = f' ("{found[1].decode(errors="replace").strip()}")' if found else ""
        raise Fault(f"gave an HTML web page{title} in place of data")


def parse_json(content: bytes) -> Any:
    refuse_non_data(content)
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        raise Passing("gave something other than whole JSON") from None


def open_zip(content: bytes) -> zipfile.ZipFile:
    """The archive, once every member has matched its checksum."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if archive.testzip() is None:
            return archive
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        pass
    raise Passing("is a broken zip file")


def _count_rows(content: bytes, wanted: Wanted) -> int:
    # Latin-1 decodes anything, and only ASCII matters here.
    text = content.removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    reader = csv.reader(io.StringIO(text, newline=""))
    rows = 0
    shortest_ending: int | None = None
    ends_short = False
    try:
        headings = next(reader, [])
        _require_columns(headings, wanted)
        for row in filter(None, reader):
            if len(row) != len(headings):
                raise Passing(f"is cut short or damaged at line {reader.line_num:,}")
            rows += wanted.state_fips in (None, row[0])
            ending = len(row[-1])
            ends_short = shortest_ending is not None and ending < shortest_ending
            if ends_short or shortest_ending is None:
                shortest_ending = ending
    except csv.Error:
        raise Fault("is not a table of comma-separated values") from None
    # A cut inside the very last cell leaves the right number of cells.
    if ends_short and not text.endswith(("\n", "\r")):
        raise Passing(f"is cut short at line {reader.line_num:,}")
    return rows


def _count_features(content: bytes, wanted: Wanted) -> int:
    archive = open_zip(content)
    members = {name[-4:].lower(): name for name in archive.namelist()}
    if missing := [suffix for suffix in (".shp", ".shx", ".dbf") if suffix not in members]:
        raise Fault(f"is not a zipped shapefile: it has no {', '.join(missing)}")
    table = archive.read(members[".dbf"])
    if len(table) < 32:
        raise Fault("has a damaged attribute table")
    _require_columns(list(field_widths(table)), wanted)
    return int(struct.unpack_from("<I", table, 4)[0])


def _require_columns(headings: list[str], wanted: Wanted) -> None:
    if missing := [column for column in wanted.columns if column not in headings]:
        raise Fault(f"is not the expected file: it has no column {', '.join(missing)}")
