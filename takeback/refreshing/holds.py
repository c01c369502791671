"""Holding back a source that has collapsed, which is more often a fault than news."""

from collections.abc import Mapping

from pipeline.sources.spec import RawFile
from takeback.errors import SourceError
from takeback.stages.snapshots.history import Version
from takeback.stages.snapshots.state import Survey

Files = Mapping[str, RawFile]


class HeldBackError(SourceError):
    status = "held_back"

    def __init__(self, *reasons: str) -> None:
        super().__init__(*reasons)
        self.reasons = reasons

    def __str__(self) -> str:
        return (
            f"Held back the new data: {'; '.join(self.reasons)}. Nothing was replaced. "
            "If that is right, run again with --accept."
        )


def hold_small_downloads(
    staged: Files, earlier: Files, titles: Mapping[str, str], kept_share: float
) -> None:
    reasons = [
        f"{titles[key]} has {file.size:,} {file.size_unit}"
        + (f", down from {earlier[key].size:,}" if key in earlier else "")
        for key, file in staged.items()
        if file.has_shrunk(earlier.get(key), kept_share)
    ]
    if reasons:
        raise HeldBackError(*reasons)


def hold_small_tables(
    files: Files, survey: Survey, earlier: Version, titles: Mapping[str, str], kept_share: float
) -> None:
    """Only a file that changed in place is held. Naming another file is a choice."""
    reasons = []
    for key, count in survey.counts.items():
        file, old = files.get(key), earlier.files.get(key)
        before = earlier.state.survey.counts.get(key, 0)
        in_place = file and old and file.path.name == old.path.name and file.sha256 != old.sha256
        if in_place and (count < kept_share * before or count == 0 < before):
            reasons.append(f"{titles[key]} has {count:,} usable rows, down from {before:,}")
    if reasons:
        raise HeldBackError(*reasons)
