"""A site list that is a file at a URL, in any format that a user's own file may have."""

import re
import tempfile
from pathlib import Path

from pipeline.errors import InputError
from pipeline.keys.sources import SiteSource
from pipeline.keys.table_file import TableFile
from pipeline.sources.checks import open_zip, refuse_non_data
from pipeline.sources.faults import Fault
from pipeline.sources.spec import Checked
from pipeline.tables.findings import Findings
from pipeline.tables.formats import read_grid
from pipeline.tables.grid import Request
from pipeline.tables.headers import find_header
from pipeline.tables.layouts import SITES


def table_file(source: SiteSource, path: Path) -> TableFile:
    """How the shared reader is to read the stored file."""
    where = source.where if isinstance(source.where, dict) else {}
    shared = source.model_dump(include={"columns", "crs", "sheet", "statuses"})
    return TableFile(file=path, where=where, **shared)


def check_site_file(content: bytes, source: SiteSource) -> Checked:
    """Open the file as a table and count its rows. What the rows mean is checked at build."""
    if not re.search(rb"(?i)<table", content):
        refuse_non_data(content)
    if content.startswith(b"PK\x03\x04"):
        open_zip(content)
    name = f"list{_suffix(content, source.url)}"
    findings = Findings("it")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(content)
        try:
            grid = read_grid(path, Request(table_file(source, path), SITES, findings))
            findings.raise_problems()
        except InputError as error:
            raise Fault(f"is not a readable table: {error}") from None
    if len(grid.headers) == 1 and grid.shapes is None:
        raise Fault(f"gave text in place of a table: {grid.headers[0]}")
    if find_header([grid.headers], SITES, source.columns)[1] < 2:
        refuse_non_data(content)  # A page of a firewall may be laid out as a table.
    return Checked(name, len(grid.cells), "rows")


def _suffix(content: bytes, url: str) -> str:
    # The reader goes by content, except that GDAL insists on this one suffix.
    if content.startswith(b"SQLite format 3"):
        return ".gpkg"
    found = re.search(r"\.[a-z]{2,7}$", re.split("[?#]", url)[0].lower())
    return found[0] if found else ""
