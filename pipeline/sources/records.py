"""The stored form of a service's answer: its records, and nothing that varies without them."""

import json
from dataclasses import dataclass
from typing import Any, Self

VERSION = 1

Record = dict[str, Any]


def canonical(value: object) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


@dataclass(frozen=True)
class Records:
    records: list[Record]
    crs: str | None = None
    """Of the records' geometry, if the service stated it."""

    def encode(self) -> bytes:
        """The same bytes for the same records, in whatever order and pages they came."""
        records = sorted(self.records, key=canonical)
        return canonical({"version": VERSION, "crs": self.crs, "records": records}).encode()

    @classmethod
    def decode(cls, content: bytes) -> Self:
        document = json.loads(content)
        return cls(document["records"], document["crs"])
