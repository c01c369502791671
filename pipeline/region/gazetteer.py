"""The Census Gazetteer: a point inside each ZIP area, place and town."""

import io
from pathlib import Path

import pandas as pd

from pipeline.sources.checks import gazetteer_text

_COLUMNS = {"GEOID": "code", "USPS": "state", "NAME": "name", "INTPTLAT": "lat", "INTPTLONG": "lon"}


def read_gazetteer(path: Path) -> pd.DataFrame:
    """`lat`, `lon` and `land_km2` by code, and for places and towns `state` and `name`."""
    text = gazetteer_text(path.read_bytes())
    try:
        lines = text.decode("utf-8-sig")
    except UnicodeDecodeError:  # Older vintages.
        lines = text.decode("latin-1")
    rows = pd.read_csv(io.StringIO(lines), sep="|", dtype={"GEOID": str}, keep_default_na=False)
    places = rows.filter(list(_COLUMNS)).rename(columns=_COLUMNS)
    return places.assign(land_km2=rows["ALAND"] / 1e6).set_index("code")
