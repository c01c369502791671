"""How often each facility opens among the draws, and which sites stand in for each other."""

import numpy as np
import pandas as pd

from pipeline.sphere import haversine_km, points_of

SURE = 0.95  # of the draws
NEIGHBOR_KM = 25.0  # or in the same county


def with_open_shares(
    plan: dict[str, pd.DataFrame], opened: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The base plan's tables that a map needs, with `open_share` for each site and processor."""
    sites, processors = plan["sites"], plan["processors"]
    draws = pd.Index(opened["draw"].unique())

    def by_draw(tiers: list[str], ids: list[str]) -> np.ndarray:
        """[draw, facility]."""
        known = pd.MultiIndex.from_arrays([tiers, ids])
        column = known.get_indexer(pd.MultiIndex.from_frame(opened[["tier", "id"]]))
        is_open = np.zeros((len(draws), len(known)), bool)
        is_open[draws.get_indexer(pd.Index(opened["draw"]))[column >= 0], column[column >= 0]] = (
            True
        )
        return is_open

    is_open = by_draw(["site"] * len(sites), list(sites["site_id"]))
    share = is_open.mean(axis=0)
    partner = _partners(is_open, sites)
    standing = np.select(
        [share >= SURE, share == 0, partner >= 0], ["sure", "never", "interchangeable"], "sometimes"
    )
    swaps_with = np.where(standing == "interchangeable", sites["site_id"].to_numpy()[partner], "")
    plants = by_draw(list(processors["tier"]), list(processors["processor_id"]))
    return {name: plan[name] for name in ("counties", "compliance", "places")} | {
        "sites": sites.assign(open_share=share, standing=standing, swaps_with=swaps_with),
        "processors": processors.assign(open_share=plants.mean(axis=0)),
    }


def _partners(is_open: np.ndarray, sites: pd.DataFrame) -> np.ndarray:
    """For each site, the nearest neighbor that takes its place, or -1: the two are seldom open
    together, and nearly always one of them, or of a few such, is."""
    partner = np.full(len(sites), -1)
    unsure = np.flatnonzero(is_open.any(axis=0) & ~is_open.all(axis=0))
    points, opens = points_of(sites)[unsure], is_open[:, unsure].astype(float)
    km = np.nan_to_num(haversine_km(points[:, None], points))
    county = sites["county"].to_numpy()[unsure]
    neighbors = (km <= NEIGHBOR_KM) | ((county[:, None] == county) & (county != ""))
    rivals = (opens.T @ opens <= (1 - SURE) * opens.sum(axis=0)[:, None]) & neighbors
    served = (opens + opens @ rivals.T > 0).mean(axis=0) >= SURE
    if len(unsure):
        nearest = unsure[np.where(rivals, km, np.inf).argmin(axis=1)]
        partner[unsure] = np.where(served & rivals.any(axis=1), nearest, -1)
    return partner
