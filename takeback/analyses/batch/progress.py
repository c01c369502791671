"""The finished solves of batches that have not ended, one file each."""

import json
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pipeline.storage.whole_writes import cannot_write, write_whole
from takeback.results.assemble import Record
from takeback.results.folder import to_json

ABANDONED_AFTER_SECONDS = 30 * 24 * 3600.0


@dataclass(frozen=True)
class Progress:
    folder: Path

    def read(self, key: str) -> Record | None:
        """None if it is absent or damaged, so that it is solved again."""
        with suppress(OSError, ValueError):
            record = json.loads((self.folder / f"{key}.json").read_bytes())
            if isinstance(record, dict) and "row" in record:
                return record
        return None

    def write(self, key: str, record: Record) -> Record:
        """Save it, and return it just as a resumed batch would read it."""
        text, path = to_json(record), self.folder / f"{key}.json"
        try:
            write_whole(path, text.encode())
        except OSError as error:
            raise cannot_write(path, error) from error
        return dict(json.loads(text))

    def forget(self, keys: Collection[str]) -> None:
        """Delete these solves, and those of batches that nobody resumed."""
        for path in self.folder.glob("*"):
            with suppress(OSError):
                age_seconds = time.time() - path.stat().st_mtime
                if path.stem in keys or age_seconds > ABANDONED_AFTER_SECONDS:
                    path.unlink()
