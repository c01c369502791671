"""Tell a file's format from its content, and unpack it if it is zipped."""

import gzip
import re
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from pipeline.errors import InputError
from pipeline.tables import limits
from pipeline.tables.delimited import read_delimited
from pipeline.tables.grid import Grid, Request, choose_part
from pipeline.tables.json_records import grid_of_json, read_json, script_data
from pipeline.tables.markup import read_markup
from pipeline.tables.text import decode

_ZIP = b"PK\x03\x04", b"PK\x05\x06"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SHAPEFILE = b"\x00\x00\x27\x0a"
_SHAPEFILE_PARTS = {".shp", ".shx", ".dbf", ".prj", ".cpg"}
_ZIPPED_TABLES = {".shp", ".gpkg", ".geojson", ".parquet", ".csv", ".tsv"}
_ZIPPED_IF_ALONE = {".kml", ".json", ".js", ".html", ".htm", ".txt"}
_FORMATS = "Save the table as CSV, Excel, KML, GeoJSON, GeoPackage, zipped shapefile or Parquet."
_SCRIPT = re.compile(
    r"(?>\s|//.*|/\*(?s:.*?)\*/|['\"]use strict['\"];?)*+"
    r"(?:(?:var|let|const|export) +[\w$ ]+(?:=|\{|\[)|[\w$.]+ *[=(]\s*(?:\{|\[\s*\{))"
)


def read_grid(path: Path, request: Request, *, unpacked: bool = False) -> Grid:
    start = limits.read_bytes(path, 16)
    if start.startswith((*_ZIP, b"\x1f\x8b")):
        if unpacked:
            raise InputError(f"{request.label} is an archive within an archive. Unzip it first.")
        try:
            return _read_zip(path, request) if start.startswith(_ZIP) else _read_gzip(path, request)
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError) as error:
            raise InputError(
                f"{request.label} cannot be unzipped ({error}). Save or download it again."
            ) from None
    if start.startswith(_OLD_EXCEL):
        from pipeline.tables.workbook import read_workbook

        return read_workbook(path, request)
    if start.startswith((b"SQLite format 3", _SHAPEFILE)) or path.suffix.lower() == ".dbf":
        from pipeline.tables.geographic import read_layer

        return read_layer(path, request)
    if start.startswith(b"PAR1"):
        from pipeline.tables.geographic import read_parquet

        return read_parquet(path, request)
    if start.startswith(b"%PDF"):
        raise InputError(f"{request.label} is a PDF. {_FORMATS}")
    return _read_plain(limits.read_bytes(path), request)


def _read_plain(data: bytes, request: Request) -> Grid:
    text, notes = decode(data, request.label, request.spec.encoding)
    request.findings.notes.extend(notes)
    if re.match(r"[\s\x1e]*(\{|\[\s*[{\]])", text):
        return read_json(text, request)
    if re.match(r"\s*<[?!a-zA-Z]", text):
        return read_markup(text, request)
    if _SCRIPT.match(text):
        if lists := script_data(text):
            return grid_of_json(lists, request)
        raise InputError(
            f"{request.label} is JavaScript, and none of its data is written as JSON. "
            "Put each name in double quotes, or export the map as GeoJSON."
        )
    return read_delimited(text, request)


def _read_gzip(path: Path, request: Request) -> Grid:
    packed_bytes = path.stat().st_size
    with gzip.open(path) as stream:
        data = stream.read(limits.unzipped_limit_bytes(packed_bytes) + 1)
    limits.check_unzipped(request.label, packed_bytes, len(data))
    return _read_plain(data, request)


def _read_zip(path: Path, request: Request) -> Grid:
    with zipfile.ZipFile(path) as archive:
        limits.check_archive(request.label, archive)
        names = archive.namelist()
        if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
            from pipeline.tables.workbook import read_workbook

            return read_workbook(path, request)
        # macOS adds a hidden twin of every file that it zips.
        members = {n: PurePosixPath(n) for n in names if not PurePosixPath(n).name.startswith(".")}
        tables, others = (
            [name for name, member in members.items() if member.suffix.lower() in endings]
            for endings in (_ZIPPED_TABLES, _ZIPPED_IF_ALONE)
        )
        tables = tables or [name for name in others if name.lower().endswith(".kml")] or others
        if not tables:
            raise InputError(f"{request.label} holds no shapefile or other table. {_FORMATS}")
        stems = {members[name].stem: name for name in tables}
        choices = stems if len(stems) == len(tables) else {name: name for name in tables}
        name = tables[0] if len(tables) == 1 else choices[choose_part([*choices], "table", request)]
        chosen = members[name]
        with tempfile.TemporaryDirectory() as folder:
            for other, member in members.items():
                ending = member.suffix.lower()
                beside = (member.parent, member.stem) == (chosen.parent, chosen.stem)
                if other == name or (beside and ending in _SHAPEFILE_PARTS):
                    # Only the last part of the name is used, so nothing lands outside the folder.
                    target = Path(folder, Path(member.stem + ending).name)
                    with archive.open(other) as source, target.open("wb") as copy:
                        shutil.copyfileobj(source, copy)
            table = Path(folder, Path(chosen.stem + chosen.suffix.lower()).name)
            return read_grid(table, request, unpacked=True)
