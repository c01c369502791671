"""One tier of processors: from the user's file, from the study, or stand-ins."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.doubts import Doubt
from pipeline.errors import InputError
from pipeline.facilities.geocoding import geocoder_of
from pipeline.facilities.stand_ins import population_centers
from pipeline.keys.facilities import Processor, ProcessorList
from pipeline.keys.geography import Geography
from pipeline.region.territory import Territory, with_defaults
from pipeline.sources.spec import RawFile
from pipeline.tables.findings import Table, some
from pipeline.tables.read import read_processors

Tier = Literal["primary", "secondary"]

_COLUMNS: dict[str, str | bool | float] = {
    "processor_id": "",
    "name": "",
    "lat": np.nan,
    "lon": np.nan,
    "stand_in": False,
    "status": "candidate",
    "process": "",
    "accepts": "",
    "fixed_cost_usd": np.nan,
    "capacity_kg": np.nan,
    "minimum_kg": np.nan,
}


def make_processors(
    tier: Tier, geography: Geography, territory: Territory, raw: Mapping[str, RawFile]
) -> Table:
    """Processors need coordinates unless the user's tables give the distances on their legs."""
    settings: ProcessorList = getattr(geography, tier)
    distances = geography.distances
    need_coordinates = distances.primary_secondary is None or (
        tier == "primary" and distances.site_primary is None
    )
    if settings.file is not None:
        geocode = geocoder_of(geography, raw)
        table = read_processors(settings.file, need_coordinates, territory.outline, geocode)
        processors, notes = with_defaults(table.frame, _COLUMNS), list(table.notes)
        accepts = processors["accepts"].str.replace(r"\s*[;,|\n][\s;,|]*", ";", regex=True)
        processors["accepts"] = accepts.str.strip("; ")
        if table.unlocated:
            lost = some(table.unlocated)
            notes.append(Doubt(f"Processors left out for lack of coordinates: {lost}."))
        if unused := [key for key, plant in settings.facilities.items() if not plant.stand_in]:
            text = (
                f"{tier}.file takes the place of {tier}.facilities, which leaves out {some(unused)}"
            )
            notes.append(Doubt(f'{text}. Add them to the file, or set {tier}.facilities = "none".'))
    else:
        processors, notes = _from_study(tier, settings), []
        if need_coordinates:
            _place_stand_ins(tier, processors, territory)
    return Table(processors, notes)


def _from_study(tier: Tier, settings: ProcessorList) -> pd.DataFrame:
    facilities = settings.facilities or {
        f"{tier}-{number}": Processor(name=f"Stand-in {tier} processor {number}", stand_in=True)
        for number in range(1, settings.stand_ins + 1)
    }
    rows = [
        plant.model_dump()
        | {"processor_id": key, "name": plant.name or key, "accepts": ";".join(plant.accepts)}
        for key, plant in facilities.items()
    ]
    return with_defaults(pd.DataFrame(rows), _COLUMNS)


def _place_stand_ins(tier: Tier, processors: pd.DataFrame, territory: Territory) -> None:
    unplaced = processors["lat"].isna()
    if len(real := processors["processor_id"][unplaced & ~processors["stand_in"]]):
        raise InputError(
            f"{tier}.facilities: {', '.join(real)} must have lat and lon. Only a made-up plant, "
            "with stand_in = true, is put at a population center."
        )
    if unplaced.any():
        centers = population_centers(territory.areas, int(unplaced.sum()))
        processors.loc[unplaced, ["lat", "lon"]] = centers
