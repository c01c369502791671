"""Short names that change with what they name."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any


def digest(content: Any) -> str:
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def code_hash() -> str:
    """An upgrade may correct a result, so it must not reuse older ones. The same on any system."""
    root = Path(__file__).parents[2]
    paths = (
        path
        for name in ("optimize", "pipeline", "takeback")
        for path in root.glob(f"{name}/**/*.py")
    )
    return digest(sorted(digest(path.read_text(encoding="utf-8")) for path in paths))
