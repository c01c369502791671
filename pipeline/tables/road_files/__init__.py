"""A road file, from OpenStreetMap or any line layer, as `RoadLines`."""

from pathlib import Path

from pipeline.errors import InputError
from pipeline.keys.distances import RoadFile
from pipeline.tables.road_files import layers, openstreetmap
from pipeline.tables.road_files.lines import RoadLines

_HEAD_BYTES = 4096
_PACKED = {b"BZ": "osm.bz2", b"\x1f\x8b": "osm.gz"}


def read(settings: RoadFile) -> RoadLines:
    assert settings.file is not None
    label = settings.name
    if kind := _openstreetmap_format(settings.file, label):
        return openstreetmap.read(settings.file, kind, label)
    return layers.read(settings, label)


def check(path: Path, label: str) -> None:
    """Refuse a download that is damaged or holds no roads, whatever study will read it."""
    if kind := _openstreetmap_format(path, label):
        openstreetmap.read(path, kind, label)
    else:
        layers.check(path, label)


def _openstreetmap_format(path: Path, label: str) -> str | None:
    """As osmium names it. The content decides, since a URL need not end in a file's name."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise InputError(f"{label} is empty. Download or export it again.")
    if head.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise InputError(f"{label} is a web page, not a road file. Use the file's own link.")
    if b"OSMHeader" in head[:32]:
        return "pbf"
    if b"<osm" in head:
        return "osm"
    return _PACKED.get(head[:2])
