"""The sites that the law asks of each county and city."""

import numpy as np
import pandas as pd

from pipeline.settings import Law


def quotas(
    law: Law, counties: pd.DataFrame, cities: pd.DataFrame, sites: pd.DataFrame
) -> pd.DataFrame:
    """One row for each county (eq. 49) and city (eq. 50) that must have an open site.

    The columns are `rule` ("county" or "city"), `place_id`, `place`, `required`, `statutory` and
    `sites`, the positions in `sites` of all that lie in the place, barred or not.

    Eq. 49 asks a county for at least one site for each ruled city wholly inside it. The city rows
    already imply that, so `statutory` holds what the statute itself asks of the place.
    """
    city_sites = np.array([law.sites_for_city(people) for people in cities["population"]], int)
    ruled_cities = cities.loc[city_sites > 0, "county_id"].value_counts()
    implied = ruled_cities.reindex(counties["county_id"], fill_value=0).to_numpy()
    county_sites = np.full(len(counties), law.sites_per_county)
    rows = [
        _rows("county", counties, sites, county_sites, np.maximum(county_sites, implied)),
        _rows("city", cities, sites, city_sites, city_sites),
    ]
    table = pd.concat(rows)
    return table[table["statutory"] > 0].reset_index(drop=True)


def _rows(
    rule: str,
    places: pd.DataFrame,
    sites: pd.DataFrame,
    statutory: np.ndarray,
    required: np.ndarray,
) -> pd.DataFrame:
    inside = sites.groupby(f"{rule}_id").indices
    none = np.empty(0, np.intp)
    ids = places[f"{rule}_id"].to_numpy()
    return pd.DataFrame(
        {
            "rule": rule,
            "place_id": ids,
            "place": places[rule].to_numpy(),
            "required": required,
            "statutory": statutory,
            "sites": pd.Series([inside.get(place, none) for place in ids], dtype=object),
        }
    )
