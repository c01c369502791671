"""A zipped shapefile's attributes, read without loading GDAL."""

import struct
import zipfile
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path


def field_widths(table: bytes) -> dict[str, int]:
    """The table opens with its sizes, then describes a field in each 32 bytes."""
    (header_bytes,) = struct.unpack_from("<H", table, 8)
    fields = (table[start : start + 32] for start in range(32, header_bytes - 1, 32))
    return {field[:11].split(b"\0")[0].decode("latin-1"): sum(field[16:17]) for field in fields}


def attribute_rows(path: Path, *names: str) -> Iterator[list[str]]:
    with zipfile.ZipFile(path) as archive:
        tables = [name for name in archive.namelist() if name.lower().endswith(".dbf")]
        table = archive.read(tables[0])
    records, header_bytes, record_bytes = struct.unpack_from("<IHH", table, 4)
    widths, text = field_widths(table), table.decode("latin-1")
    starts = dict(zip(widths, accumulate(widths.values(), initial=1), strict=False))  # after a mark
    spans = [(starts[name], starts[name] + widths[name]) for name in names]
    for first in range(header_bytes, header_bytes + records * record_bytes, record_bytes):
        yield [text[first + start : first + end].strip() for start, end in spans]
