"""What `confidence` found for a study, kept so that the study's plan can show it."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pipeline.storage.whole_writes import write_whole
from takeback.results.folder import to_json


def remember(processed_dir: Path, key: str, figures: dict[str, Any]) -> None:
    with suppress(OSError):  # The result is safe by now, and this is only a copy.
        write_whole(processed_dir / "confidence" / f"{key}.json", to_json(figures).encode())


def recall(processed_dir: Path, key: str) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        figures = json.loads((processed_dir / "confidence" / f"{key}.json").read_bytes())
        if isinstance(figures, dict) and "percentiles" in figures:
            return figures
    return None
