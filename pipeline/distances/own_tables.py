"""The user's own distance tables, matched to the places at their ends."""

import numpy as np
import pandas as pd

from pipeline.distances.reach import Pairs
from pipeline.keys.distances import Distances
from pipeline.keys.table_file import TableFile
from pipeline.tables.findings import Findings
from pipeline.tables.read import match_ids, read_distances


def read_pairs(
    settings: Distances,
    file: TableFile,
    origins: pd.DataFrame,
    destinations: pd.DataFrame,
    ignored_origins: tuple[str, ...] = (),
) -> tuple[Pairs, list[str]]:
    table = read_distances(file)
    findings, rows = Findings(file.file.name, list(table.notes)), table.frame["row"].to_numpy()
    origin_ids = [*_ids(origins), *ignored_origins]
    origin = match_ids(table.frame["origin"], origin_ids, findings.label, rows)
    destination = match_ids(table.frame["destination"], _ids(destinations), findings.label, rows)
    order = np.lexsort((destination, origin))
    order = order[origin[order] < len(origins)]
    origin, destination, rows = origin[order], destination[order], rows[order]
    # "7" and "007" are different text for one id, so the reader cannot have seen this repeat.
    findings.flag(
        rows[1:],
        (np.diff(origin) == 0) & (np.diff(destination) == 0),
        lambda i: f"this is the same pair as in row {rows[i]}. Keep one of them.",
    )
    findings.raise_problems()

    possible = len(origins) * len(destinations)
    rest = "barred" if settings.missing_pairs == "bar" else "estimated from straight lines"
    if rest != "barred" and (origins["lat"].isna().any() or destinations["lat"].isna().any()):
        rest += ", or barred where an end has no coordinates"
    findings.note(
        f"gives {len(order):,} of {possible:,} pairs"
        + (f"; the rest are {rest}." if len(order) < possible else ".")
    )
    km = table.frame["distance_km"].to_numpy(dtype=np.float64)[order]
    return Pairs(origin, destination, km), findings.notes


def _ids(places: pd.DataFrame) -> pd.Series:
    return places.filter(["area_id", "site_id", "processor_id"]).iloc[:, 0]
