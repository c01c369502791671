"""Merge rows that describe the same thing, and refuse those that disagree."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pipeline.tables import cells
from pipeline.tables.findings import Findings, name_rows, quote

# About 11 m: the same door, written with fewer decimals.
SAME_POSITION_DEGREES = 1e-4


def merge_repeats(
    frame: pd.DataFrame, keys: list[str], findings: Findings, descriptive: Collection[str] = ()
) -> pd.DataFrame:
    """One row for each key, its blanks filled from its repeats.

    Repeats may differ only in `descriptive` columns, where the first value stands.
    """
    repeated = frame.duplicated(keys, keep=False).to_numpy()
    if repeated.any():
        # Blank and rounded keys have been reported already, and are not true repeats.
        for name in keys:
            repeated = repeated & ~cells.fits(frame[name], f"|{cells.ROUNDED_CODE}")
    if not repeated.any():
        return frame.reset_index(drop=True)
    part = frame[repeated].replace("", np.nan)
    groups = part.groupby(keys).ngroup()
    first = part.groupby(groups).transform("first")

    mend = "Keep the one that is right."
    if keys[-1].endswith("_id"):
        mend = f"Give each its own {keys[-1]}, or correct one if they are the same place."

    def compare(names: list[str], what: str, tolerance: float = 0.0) -> None:
        given = part[names[0]].notna()
        if pd.api.types.is_float_dtype(part[names[0]]):
            differs = ((part[names] - first[names]).abs() > tolerance).any(axis=1)
        else:
            differs = (given & (part[names[0]] != first[names[0]])).fillna(False)
        if not differs.any():
            return
        if names[0] in descriptive:
            where = name_rows(part["row"][differs])
            findings.note(f"kept the first {what} where a repeat gives another ({where}).")
            return
        source = part["row"].where(given).groupby(groups).transform("first")
        findings.flag(
            part["row"],
            differs,
            lambda i: (
                f"{' to '.join(quote(part[name].iloc[i]) for name in keys)} has two {what}: "
                f"{_show(part[names].iloc[i])} here and {_show(first[names].iloc[i])} in row "
                f"{source.iloc[i]:.0f}. {mend}"
            ),
        )

    if "lat" in part:
        compare(["lat", "lon"], "positions", SAME_POSITION_DEGREES)
    for name in part.columns.difference([*keys, "row", "lat", "lon"], sort=False):
        compare([name], name if name in descriptive else f"values of {name}")

    later = part.duplicated(keys).to_numpy()
    merged = pd.concat([frame[~repeated], first[~later]]).sort_values("row", kind="stable")
    findings.note(
        f"merged {later.sum():,} repeated row{'s' * int(later.sum() > 1)}, leaving "
        f"{len(merged):,} of {len(frame):,} ({name_rows(part['row'][later])})."
    )
    texts = [name for name in frame if pd.api.types.is_string_dtype(frame[name])]
    return merged.fillna(dict.fromkeys(texts, "")).reset_index(drop=True)


def _show(values: pd.Series) -> str:
    return ", ".join(f"{v:.10g}" if isinstance(v, float) else quote(v) for v in values)
