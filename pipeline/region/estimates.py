"""The Census Bureau's yearly estimates for a state and its counties, cities and towns."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError, SourceError
from pipeline.sources.census import STATISTICAL, WHOLE_CITY, population_column
from pipeline.states import State

_LAYERS = {"040": "state", "050": "county", WHOLE_CITY: "city", "061": "town"}
_CITY_PART_IN_COUNTY = "157"
_GOVERNED_TOWN = ("A", "B", "C", "G")  # The rest stand in for cities, or have no government.


def read_estimates(path: Path, state: State, year: int | str) -> tuple[pd.DataFrame, str]:
    """One row for each place that has a government, and which figures these are, in words.

    The columns are `layer`, `zone_id`, `legal_name`, `population`, `county_id` for what lies
    wholly in one county, and `consolidated` for a town that is also a city.
    """
    try:
        rows = pd.read_csv(path, dtype=str, encoding="latin-1")
        rows = rows[rows["STATE"].str.zfill(2) == state.fips]
        column = population_column(list(rows.columns), year)
        if column is None:
            years = ", ".join(name[-4:] for name in rows.filter(like="POPESTIMATE").columns)
            raise InputError(
                f"region.population_year: {path.name} has no estimate for {year}. Choose from "
                f"{years or 'none'}, base or latest, or set region.city_population_year to a "
                "later vintage."
            )
        places = _places(rows.assign(population=rows[column].astype(np.int64)), state)
    except (ValueError, KeyError, TypeError) as error:
        raise SourceError(f"{path} is not a file of city populations: {error}") from error
    if rows.empty:
        raise SourceError(f"{path} has no row for {state.name}.")
    if column.startswith("ESTIMATESBASE"):
        return places, f"the Census Bureau's base counts for April {column[-4:]}"
    return places, f"the Census Bureau's estimates for July {column[-4:]}"


def _places(rows: pd.DataFrame, state: State) -> pd.DataFrame:
    given = rows.reindex(columns=["COUNTY", "COUSUB", "FUNCSTAT"], fill_value="").astype(str)
    level, standing = rows["SUMLEV"].str.zfill(3), given["FUNCSTAT"]
    layer = level.map(_LAYERS)
    code = rows["PLACE"].str.zfill(5).mask(layer == "town", given["COUSUB"].str.zfill(5))
    code = code.mask(layer == "county", given["COUNTY"].str.zfill(3)).mask(layer == "state", "")
    places = pd.DataFrame(
        {
            "layer": layer,
            "zone_id": state.fips + code,
            "legal_name": rows["NAME"],
            "population": rows["population"],
            "county_id": (state.fips + given["COUNTY"].str.zfill(3)).mask(layer == "state", ""),
            "consolidated": standing.isin(["B", "C"]),
        }
    )
    parts = places[level == _CITY_PART_IN_COUNTY].drop_duplicates("zone_id", keep=False)
    only_county = parts.set_index("zone_id")["county_id"].reindex(places["zone_id"], fill_value="")
    places["county_id"] = places["county_id"].mask(layer == "city", only_county.to_numpy())
    governed = (standing != STATISTICAL) & ((layer != "town") | standing.isin(_GOVERNED_TOWN))
    # A town that crosses a county line has a row in each county.
    whole = dict.fromkeys(places.columns[2:], "first") | {"population": "sum"}
    return places[governed].groupby(["layer", "zone_id"], as_index=False).agg(whole)
