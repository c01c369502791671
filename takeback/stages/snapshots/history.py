"""A study's snapshots: saving one, listing them, and getting the study back out of one."""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pipeline.sources.snapshots import Snapshot, Snapshots
from pipeline.sources.spec import RawFile
from pipeline.sources.store import RawStore
from takeback.errors import InputError, SourceError
from takeback.stages.snapshots.own_files import with_copies
from takeback.stages.snapshots.state import State
from takeback.study.keys.study import Study
from takeback.study.loading import Layer, StudyLike, layered, load_study

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Version:
    """A study's files and what came of them. `snapshot` is None until it has been saved."""

    files: Mapping[str, RawFile]
    state: State
    snapshot: str | None = None


@dataclass(frozen=True)
class History:
    snapshots: Snapshots
    name: str  # of the study, with the options that set it apart

    def latest(self) -> Version | None:
        versions = map(_version, reversed(self.snapshots.saved(self.name)))
        return next(filter(None, versions), None)

    def save(self, files: Mapping[str, RawFile], state: State) -> Version:
        now = datetime.now(UTC)
        mark = hashlib.sha256(f"{self.name} {now.isoformat()}".encode()).hexdigest()[:6]
        snapshot = self.snapshots.save(
            f"{now:%Y-%m-%d}-{mark}", files, study=self.name, details=state.model_dump(mode="json")
        )
        return Version(files, state, snapshot.name)


def snapshots(workdir: str | Path = ".") -> list[dict[str, Any]]:
    """Every snapshot that `refresh` has kept in a working folder, oldest first."""
    return [
        {
            "snapshot": snapshot.name,
            "study": snapshot.study,
            "saved_at": snapshot.saved_at,
            "takeback_version": version.state.takeback_version,
            "listed_sites": len(version.state.survey.sites),
            **version.state.totals.model_dump(
                include={"total_cost_usd", "total_co2_kg", "open_sites"}
            ),
            "changes": version.state.changes,
        }
        for snapshot in RawStore(Path(workdir) / "data_raw").snapshots.saved()
        if (version := _version(snapshot))
    ]


def restore(
    raw_dir: Path, name: str, given: StudyLike, layers: Sequence[Layer]
) -> tuple[Study, Version]:
    """The study as it was, under any overrides, reading the snapshot's copies of its files."""
    snapshot = RawStore(raw_dir).snapshots.load(name)
    if version := _version(snapshot):
        with suppress(ValidationError):
            study = Study.model_validate(version.state.study)
            _refuse_another(given, study, name)
            logger.info("Using %s as it was at %s", snapshot.study, snapshot.saved_at)
            return with_copies(layered(study, layers), version.files), version
    raise SourceError(f"Snapshot {name} in {raw_dir} is damaged. Choose another.")


def _refuse_another(given: StudyLike, saved: Study, snapshot: str) -> None:
    """The snapshot brings its study, so the one given may be the default, edited or gone."""
    name = saved.name
    with suppress(InputError):
        name = name if given == "sample" else load_study(given).name
    if name != saved.name:
        raise InputError(
            f"Snapshot {snapshot} is of {saved.name}, not {name}. See `takeback snapshots`."
        )


def _version(snapshot: Snapshot) -> Version | None:
    try:
        return Version(snapshot.files, State.model_validate(snapshot.details), snapshot.name)
    except ValidationError:
        return None
