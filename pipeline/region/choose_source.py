"""Where residents live and what they hand in: from the Census, the sample or the user's table."""

from collections.abc import Mapping
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from pipeline.doubts import Doubt
from pipeline.errors import InputError
from pipeline.keys.geography import Geography
from pipeline.keys.table_file import TableFile
from pipeline.region import census, sample
from pipeline.region.locate import denied_counties, locate
from pipeline.region.territory import Territory, no_cities
from pipeline.region.zones import with_zones
from pipeline.sources.census import wanted_from_census
from pipeline.sources.spec import RawFile
from pipeline.sphere import points_of
from pipeline.storage.parquet import WGS84, read_outlines, read_parquet
from pipeline.tables.findings import Findings, Table, name_rows, some
from pipeline.tables.read import match_counties, read_areas, read_county_values

_ROUGH_CENTER_KM = 20.0  # The center of a ZIP area may lie this far into the next county.


def make_territory(geography: Geography, raw: Mapping[str, RawFile]) -> Territory:
    """The study's areas, counties and cities."""
    region, wanted = geography.region, wanted_from_census(geography, raw)
    files = {role: raw[item.key].path for role, item in wanted.items() if item.key in raw}
    if region.source == "files" and region.areas is not None:
        territory = _from_table(geography, region.areas)
    else:
        territory = _sample() if region.source == "sample" else census.read_territory(region, files)
        territory = territory if region.areas is None else _with_own_areas(territory, region.areas)
    return with_zones(territory, geography, files)


def with_county_supply(supply: TableFile | None, territory: Territory) -> Table:
    """The areas, with each county's mass shared among its areas by population."""
    areas = territory.areas
    if supply is None:
        return Table(areas)
    label = supply.file.name
    if any(name.startswith("supply_") for name in areas.columns):
        raise InputError(f"Both {label} and the table of areas give the supply. Remove one.")
    if (areas["county_id"] == "").any():
        raise InputError(f"{label} gives supply by county, so give every area a county.")
    table = read_county_values(supply, "supply_kg")
    county_kg = table.frame["value"].set_axis(match_counties(table, territory.counties, label))
    people = areas.groupby("county_id")["population"].sum()
    peopled = people.index[people > 0]
    findings = Findings(label, list(table.notes))
    findings.flag(
        table.frame["row"],
        (county_kg > 0) & ~county_kg.index.isin(peopled),
        lambda i: (
            f"no area of {table.frame['county'].iloc[i]} has people to share its supply. "
            "Add its areas, or its e-waste is lost from the study."
        ),
    )
    findings.raise_problems()
    if len(absent := peopled.difference(county_kg.index)):
        names = territory.counties.set_index("county_id")["county"][absent]
        findings.warn(
            f"has no row for {', '.join(names)}, so nothing is collected there. Add a row."
        )
    kg_each = (county_kg / people[peopled]).reindex(areas["county_id"]).fillna(0).to_numpy()
    return Table(areas.assign(supply_kg=kg_each * areas["population"]), findings.notes)


def named_county_ids(frame: pd.DataFrame, territory: Territory, label: str) -> pd.Series:
    """The `county_id` that each row's `county` text names, empty where there is none."""
    if "county" not in frame or territory.counties.empty:
        return pd.Series("", index=frame.index)
    return match_counties(frame, territory.counties, label).mask(frame["county"] == "", "")


def _sample() -> Territory:
    outlines = read_outlines(sample.FILES["counties"])
    areas = read_parquet(sample.FILES["areas"])
    inside = outlines["county_id"].isin(areas["county_id"])
    return Territory(
        sample.LABEL,
        areas,
        outlines[inside].reset_index(drop=True),
        read_outlines(sample.FILES["cities"]),
        outlines.geometry[~inside],
        notes=[sample.NOTE],
        credits=list(sample.CREDITS),
    )


def _with_own_areas(territory: Territory, file: TableFile) -> Territory:
    """A stated county wins over the outlines, which can miss a center that lies on the shore."""
    table = _checked(read_areas(file, territory.outline), file)
    areas, notes = table.frame, list(table.notes)
    stated = named_county_ids(areas, territory, file.file.name)
    county_id = stated.mask(stated == "", locate(points_of(areas), territory)["county_id"])
    if len(outside := areas["row"][county_id == ""]):
        notes.append(f"{file.file.name}: no county of the state holds {name_rows(outside)}.")
    names = stated.map(territory.counties.set_index("county_id")["county"]).fillna("")
    found, km = denied_counties(points_of(areas), names, territory)
    if (far := km > _ROUGH_CENTER_KM).any():
        said = "row " + areas["row"].astype(str) + " states " + names + " but lies in " + found
        text = f"{some(said[far])}. The stated county decides. Correct one of them."
        notes.append(Doubt(f"{file.file.name}: {text}"))
    return replace(
        territory, areas=areas.assign(county_id=county_id), notes=territory.notes + notes
    )


def _from_table(geography: Geography, file: TableFile) -> Territory:
    table = read_areas(file, need_coordinates=geography.distances.area_site is None)
    areas = _checked(table, file).frame
    text = areas.get("county", pd.Series("", index=areas.index))
    # The first spelling stands for "King", "KING" and "King County".
    county_id = text.groupby(text.str.casefold().str.removesuffix(" county")).transform("first")
    names = pd.Series(sorted(set(county_id) - {""}), dtype=str)
    if geography.needs.counts_in("county") and names.empty:
        raise InputError(f"law.sites_per_county needs a county column in {file.file.name}.")
    counties = gpd.GeoDataFrame(
        {"county_id": names, "county": names}, geometry=[None] * len(names), crs=WGS84
    )
    return Territory(
        geography.region.state or "Your region",
        areas.assign(county_id=county_id),
        counties,
        no_cities(),
        gpd.GeoSeries([], crs=WGS84),
        notes=table.notes,
    )


def _checked(table: Table, file: TableFile) -> Table:
    areas, findings = table.frame, Findings(file.file.name)
    blank = areas.filter(regex="^supply_").isna()
    findings.flag(
        areas["row"],
        blank.any(axis=1),
        lambda i: f"{blank.iloc[i].idxmax()} is blank. Give the mass, or 0.",
    )
    findings.raise_problems()
    if (areas["population"] % 1 == 0).all():
        areas = areas.astype({"population": np.int64})
    return replace(table, frame=areas)
