"""The user's own tables, copied into a snapshot and found there again."""

import io
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from pipeline.build import parts_of
from pipeline.keys.table_file import TableFile
from pipeline.sources.snapshots import Snapshots
from pipeline.sources.spec import RawFile
from pipeline.tables.limits import read_bytes
from takeback.study.keys.study import Study
from takeback.study.layers import FILE_KEYS, FILES_BY_NAME


def copies(study: Study, snapshots: Snapshots) -> dict[str, RawFile]:
    """A lasting copy of each file that the study names, by its key in the study."""
    return {
        key: snapshots.keep(key, str(table.file), *_as_one_file(table.file))
        for key, table in _tables(study)
    }


def with_copies(study: Study, files: Mapping[str, RawFile]) -> Study:
    """The study, reading the copy of each file that was copied."""
    for key, table in list(_tables(study)):
        if key in files and _same_file(table.file, Path(files[key].address)):
            section, name, *layer = key.split(".", 2)
            copy = table.model_copy(update={"file": files[key].path})
            value = study.region.layers | {layer[0]: copy} if layer else copy
            part = getattr(study, section).model_copy(update={name: value})
            study = study.model_copy(update={section: part})
    return study


def _tables(study: Study) -> Iterator[tuple[str, TableFile]]:
    for key in FILE_KEYS:
        section, name = key.split(".")
        if (table := getattr(getattr(study, section), name)) and table.file:
            yield key, table
    for name, layer in study.region.layers.items():
        yield f"{FILES_BY_NAME}.{name}", layer


def _same_file(first: Path, second: Path) -> bool:
    return first.resolve() == second.resolve()


def _as_one_file(path: Path) -> tuple[str, bytes]:
    """A name and its content. A shapefile is several files, so it is zipped."""
    parts = parts_of(path)
    if len(parts) == 1:
        return path.name, path.read_bytes()
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for part in parts:
            archive.writestr(zipfile.ZipInfo(part.name), read_bytes(part))  # undated: same hash
    return f"{path.name}.zip", content.getvalue()
