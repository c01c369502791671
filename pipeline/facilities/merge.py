"""Several lists of sites as one, without duplicates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.sphere import haversine_km, pairs_within, points_of
from pipeline.tables.addresses import APPROXIMATE
from pipeline.tables.findings import Table


def merge_lists(own: Table | None, live: Mapping[str, Table], within_m: float) -> Table:
    """The user's sites, then those of each live list that are not there yet.

    An entry within `within_m` of a site from an earlier list is that site: the earlier entry
    stays, and its `source` gains the later list's name. The user's own rows are never merged.
    """
    start = own or Table(pd.DataFrame(columns=["site_id", "name", "lat", "lon", "source"]))
    sites, notes, unlocated = start.frame, list(start.notes), list(start.unlocated)
    unplaced = [start.unplaced, *(table.unplaced for table in live.values())]
    for name, table in live.items():
        # Lists number their rows independently, so an id is unique only with its list's name.
        entries = table.frame.assign(site_id=f"{name}:" + table.frame["site_id"], source=name)
        entries = _without_repeats(entries.reset_index(drop=True), within_m)
        entry, site = pairs_within(points_of(entries), points_of(sites), within_m / 1000)
        # Every address of a ZIP area gets one point, so there only a name makes two the same.
        same = _names(entries)[entry] == _names(sites)[site]
        same |= ~(_is_approximate(entries)[entry] | _is_approximate(sites)[site])
        entry, site = entry[same], site[same]
        km = haversine_km(points_of(entries)[entry], points_of(sites)[site])
        nearest = pd.Series(site, index=entry).iloc[np.lexsort((site, km))].groupby(level=0).first()
        confirmed = sites.index.isin(nearest)
        sites = sites.assign(source=sites["source"].mask(confirmed, sites["source"] + f"; {name}"))
        # An earlier run's sites.csv brings back this list's own ids, though a site has moved.
        new = entries[~entries.index.isin(entry) & ~entries["site_id"].isin(sites["site_id"])]
        sites = pd.concat([sites, new] if len(sites) else [new], ignore_index=True)
        notes += table.notes
        notes.append(
            f"{name}: added {len(new):,} sites, and merged {len(table.frame) - len(new):,} "
            f"into sites within {within_m:g} m."
        )
        unlocated += [f"{place} in {name}" for place in table.unlocated]
    return Table(sites, notes, unlocated, pd.concat(unplaced, ignore_index=True))


def _names(sites: pd.DataFrame) -> np.ndarray:
    return np.array([name.casefold() for name in sites["name"]], dtype=object)


def _is_approximate(sites: pd.DataFrame) -> np.ndarray:
    return sites.reindex(columns=["located_by"])["located_by"].isin(APPROXIMATE).to_numpy(bool)


def _without_repeats(entries: pd.DataFrame, within_m: float) -> pd.DataFrame:
    """Neighbors in one list differ unless they share a name, as a shop and its building do."""
    later, earlier = pairs_within(points_of(entries), points_of(entries), within_m / 1000)
    names = _names(entries)
    repeats = later[(earlier < later) & (names[earlier] == names[later])]
    return entries[~entries.index.isin(repeats)].reset_index(drop=True)
