"""The result folder: written whole or not at all, and known by its manifest. Light to import."""

import json
import math
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline.storage.manifests import MANIFEST, RESULT, files_in
from pipeline.storage.whole_writes import recover, whole_folder
from takeback.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "summary.json"
REPORT = "report.html"
WORKBOOK = "results.xlsx"


@contextmanager
def new_result(folder: Path, units: str) -> Iterator[Path]:
    """Yield an empty folder that replaces `folder`. Files that users put there are carried over."""
    refuse_foreign(folder)
    listed = RESULT.hashes(folder)
    with whole_folder(folder) as staging:
        yield staging
        RESULT.write(staging, format_version=FORMAT_VERSION, units=units)
        written = files_in(staging)
        for name, path in files_in(folder).items():
            # Without a manifest, a file with the name of one of ours is taken to be ours.
            if name in listed or name == MANIFEST or (name in written and not listed):
                continue
            kept = path
            while name in written and kept.exists():  # as a results.xlsx of their own may be
                kept = kept.with_name(f"your-{kept.name}")
            copy = staging / kept.relative_to(folder)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, copy, follow_symlinks=False)


def refuse_foreign(folder: Path) -> None:
    """A result replaces its folder, so that must be new, empty or an earlier result."""
    recover(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    if Path.cwd().resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{folder} holds the current folder. Give --out a folder of its own.")
    if folder.is_dir() and any(folder.iterdir()) and not _is_result(folder):
        raise InputError(
            f"{folder} holds files that are not a takeback result. Give --out a new or empty "
            "folder."
        )


def read_summary(folder: Path) -> dict[str, Any]:
    recover(folder)
    try:
        summary: dict[str, Any] = json.loads((folder / SUMMARY).read_bytes())
        version = summary["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} holds no readable {SUMMARY}. Run `takeback solve` first."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(f"{folder} is in result format {version}. Upgrade takeback to open it.")
    return summary


def is_current(folder: Path, fingerprint: str, proved: bool = True) -> bool:
    """Whether the folder holds, untouched, a result of these very inputs.

    Unless it must be `proved`, one that ran to its time limit will do.
    """
    try:
        summary = read_summary(folder)
        status = summary["status"]  # the same inputs would stall at the same plan
        finished = status in ("optimal", "stalled") if proved else status != "interrupted"
        return finished and summary["fingerprint"] == fingerprint and RESULT.is_intact(folder)
    except (InputError, OSError, KeyError):
        return False


def written_units(folder: Path) -> str:
    """Those of the result's report and workbook."""
    return str(json.loads((folder / MANIFEST).read_bytes()).get("units", "metric"))


def to_json(document: Any) -> str:
    """Strict JSON, with null for what is not a number."""
    return json.dumps(plain(document), indent=2, allow_nan=False) + "\n"


def plain(value: Any) -> Any:
    """The value in the types that JSON has."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    value = value.item() if hasattr(value, "item") else value  # a NumPy scalar
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _is_result(folder: Path) -> bool:
    """By either of two files, so that one damaged file does not block the next run."""
    try:
        return bool(RESULT.hashes(folder)) or "takeback_version" in read_summary(folder)
    except InputError:
        return False
