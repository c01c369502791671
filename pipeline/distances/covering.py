"""The sites that coverage rules still need once water and roads are respected."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.distances.router import Router
from pipeline.keys.geography import Geography
from pipeline.keys.needs import Radius
from pipeline.region.territory import Territory
from pipeline.sphere import Floats, Mask, points_of

_TRIALS = 200


def still_needed(
    geography: Geography, territory: Territory, centers: pd.DataFrame, picks: Sequence[int]
) -> list[int]:
    """Centers to add to the picks, each the one that brings the most people within a rule."""
    radii = [radius for radius in geography.needs.radii if radius.measure != "straight_line"]
    if not radii or (router := Router(geography.distances, territory)).method == "straight_line":
        return []
    points, chosen = points_of(centers), list(picks)
    # An empty area still has to be reached under a greatest-distance rule.
    weight = centers["population"].to_numpy(float) + 1e-6
    for radius in radii:
        allowance = (1 - radius.share) * weight.sum() * (1 - 1e-6)
        left = np.flatnonzero(~_near(router, points, points[chosen], radius).any(axis=1))
        while weight[left].sum() > allowance:
            trials = left[np.argsort(-weight[left], kind="stable")[:_TRIALS]]
            reached = _near(router, points[left], points[trials], radius)
            while weight[left].sum() > allowance and reached.any():
                best = np.argmax(weight[left] @ reached)
                chosen.append(int(trials[best]))
                left, reached = left[~reached[:, best]], reached[~reached[:, best]]
    return chosen[len(picks) :]


def _near(router: Router, origins: Floats, sites: Floats, radius: Radius) -> Mask:
    reach = router.reach(origins, sites, router.routes(origins, sites))
    return np.asarray(reach.within(radius.km, radius.measure).toarray())
