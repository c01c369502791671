"""The user's own populations of cities, towns and counties, as state demographers publish them."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.keys.geography import Geography
from pipeline.keys.table_file import TableFile
from pipeline.names import short_names, spelling
from pipeline.tables.findings import Findings, name_rows, quote, quote_all, suggest
from pipeline.tables.formats import read_grid
from pipeline.tables.grid import Request
from pipeline.tables.layouts import Column, Layout
from pipeline.tables.rows import sheet_of_grid
from pipeline.tables.sheet import Sheet

_LAYOUT = Layout(
    "populations",
    (
        Column(
            "place",
            "city, city name, town, city or town, city town, municipality, jurisdiction, "
            "place name, name, geographic area, geography, area name",
        ),
        Column(
            "code", "geoid, geo id, city id, place id, place fips, place code, placefp, fips, id"
        ),
        Column("county", "county name"),
        Column("population", "pop, total population, total pop, residents, people, estimate"),
    ),
)
_KINDS = ["", "city", "town", "village"]  # that may follow a name whose kind is not known
_PART = re.compile(r"\s*\((?:part|pt\.?)\)", re.IGNORECASE)
_NOT_A_PLACE = re.compile(
    r"\b(?:unincorporated|incorporated|balance of|totals?|statewide)\b|^state\b|\bstate$",
    re.IGNORECASE,
)
_NOT_A_COUNT = re.compile(r"change|growth|percent|%|rank|density|housing|margin", re.IGNORECASE)


def with_own_populations(
    zones: pd.DataFrame, geography: Geography, mapped: bool
) -> tuple[pd.DataFrame, pd.Series, str, list[str]]:
    """The zones, which of them have the table's figure, the table in words, and notes.

    With no map to say which cities there are, the table does.
    """
    file, counts = geography.region.populations, geography.needs.counts
    assert file is not None
    sheet = _open(file, geography.region.population_year)
    findings = sheet.findings
    # Published tables part their counties with rows of dots or dashes.
    labels = sheet.text("place") + sheet.text("code") + sheet.text("county")
    sheet = sheet.keep(labels.str.contains(r"[^\s.\-_*]").to_numpy(bool))
    rows = pd.DataFrame(
        {
            "row": sheet.rows,
            "place": sheet.text("place").str.replace(_PART, "", regex=True).str.strip(". "),
            "code": sheet.text("code"),
            "county": sheet.text("county"),
            "part": sheet.text("place").map(_PART.search).astype(bool),
            "population": sheet.numbers("population"),
        }
    )
    coded = rows["place"].str.fullmatch(r"\d+") & (rows["code"] == "") & mapped
    rows.loc[coded, ["place", "code"]] = rows.loc[coded, ["code", "place"]].to_numpy()
    if not mapped:
        zones = _with_listed_cities(zones, rows)
    rows["zone"] = _matches(rows, zones, findings)
    _refuse_repeats(rows[rows["zone"] >= 0], findings)

    matched = rows[rows["zone"] >= 0].dropna(subset="population")
    matched = matched[~matched["part"] | matched.groupby("zone")["part"].transform("all")]
    people = matched.groupby("zone")["population"].sum().reindex(zones.index)
    layers = {count.layer for count in counts if count.by_population}
    if not zones["layer"][people.notna()].isin(layers).any():
        raise InputError(
            f"{findings.label} names no {' or '.join(sorted(layers))} of this study. Check that it "
            'is for this state, or say which column has the names: `columns = {place = "…"}`.'
        )
    zones = zones.assign(population=people.fillna(zones["population"]))

    def matters(population: float) -> bool:
        """Whether a place twice this size would be ruled."""
        return any(count.by_density or count.sites_for(2 * population, 1.0) for count in municipal)

    municipal = [count for count in counts if count.layer in ("city", "town")]
    strays = rows[(rows["zone"] < 0) & (rows["place"] + rows["code"] != "")].dropna()
    strays = strays[~strays["place"].map(_NOT_A_PLACE.search).astype(bool)]
    if len(strays) and municipal:
        tell = findings.warn if any(map(matters, strays["population"])) else findings.note
        names = strays["place"].mask(strays["place"] == "", strays["code"])
        tell(
            f"no place of this study is called {quote_all(names)} ({name_rows(strays['row'])})."
            f"{suggest(names.iloc[0], zones['name'], 0.8)}"
        )
    covered = zones["layer"].isin(layers & set(zones["layer"][people.notna()]))
    if len(absent := zones[covered & people.isna()]):
        big = (absent["layer"] == "county") | absent["population"].fillna(np.inf).map(matters)
        tell = findings.warn if big.any() else findings.note
        tell(f"has no figure for {quote_all(absent['name'])}, so the usual one is kept.")
    words = f"{quote(sheet.matches['population'].header)} in {file.file.name}"
    return zones.fillna({"population": 0}), people.notna(), words, findings.notes


def _open(file: TableFile, year: int | str) -> Sheet:
    request = Request(file, _LAYOUT, Findings(str(file.file)))
    grid = read_grid(file.file, request)
    if "population" not in file.columns and (header := _column(grid.headers, year, request.label)):
        spec = file.model_copy(update={"columns": file.columns | {"population": header}})
        request = replace(request, spec=spec)
    sheet = sheet_of_grid(grid, request)
    sheet.findings.raise_problems()
    if "population" not in sheet or not any(name in sheet for name in ("place", "code", "county")):
        raise InputError(
            f"{request.label} needs a column of places and one of people, and has "
            f'{quote_all(grid.headers)}. Set `columns = {{place = "…", population = "…"}}`.'
        )
    return sheet


def _column(headers: list[str], year: int | str, label: str) -> str | None:
    """The chosen year's, where the headings have years. Within a year the census comes first."""
    dated = sorted(
        (int(years[0]), not re.search("census|base", header, re.IGNORECASE), header)
        for header in headers
        if len(years := re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", header)) == 1
        and not _NOT_A_COUNT.search(header)
    )
    if not dated:
        return None
    if year == "latest":
        return dated[-1][2]
    if year == "base":
        censuses = [each for each in dated if not each[1]] or [e for e in dated if e[0] % 10 == 0]
        return (censuses or dated)[-1][2]
    if of_year := [header for its_year, _, header in dated if its_year == year]:
        return of_year[-1]
    raise InputError(
        f"region.population_year: {label} has no column for {year}. "
        f"It has {quote_all(header for *_, header in dated)}."
    )


def _with_listed_cities(zones: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    names = rows["place"][rows["place"] != ""]
    names = names[~names.map(_NOT_A_PLACE.search).astype(bool)]
    names = names[~names.str.lower().str.endswith(" county")]
    names = short_names(names.str.partition(",")[0] if len(names) else names)
    cities = pd.DataFrame({"layer": "city", "zone_id": names.map(spelling), "name": names})
    cities = cities.assign(legal_name=names, county_id="").drop_duplicates("zone_id")
    ids = zones["zone_id"][zones["layer"] == "city"]
    known = [id_ + kind for id_ in ids for kind in _KINDS]
    return pd.concat([cities[~cities["zone_id"].isin(known)], zones], ignore_index=True)


def _matches(rows: pd.DataFrame, zones: pd.DataFrame, findings: Findings) -> list[int]:
    """Each row's zone, or -1. A code counts before a name, and a county tells namesakes apart."""
    by_code, by_name = defaultdict(set), defaultdict(set)
    for zone, (layer, code, name, legal) in enumerate(
        zones[["layer", "zone_id", "name", "legal_name"]].to_numpy()
    ):
        if layer in ("county", "city", "town"):
            for written in {code, code[2:]} if layer != "county" else {code}:
                by_code[written.lstrip("0")].add(zone)
            kinds = _KINDS if name == legal else [""]
            for written in [legal] + [f"{name} {kind}" for kind in kinds if layer != "county"]:
                by_name[spelling(written)].add(zone)

    def county_of(text: str) -> set[int]:
        return by_name[spelling(text).removesuffix("county") + "county"]

    found = []
    for row, place, code, county in rows[["row", "place", "code", "county"]].to_numpy():
        named = by_name[spelling(place)] if place else set() if code else county_of(county)
        coded = by_code[re.sub(r"^\d+US|\.0$", "", code).lstrip("0")] if code else set()
        fits = (coded & named) or coded or named
        if len(fits) > 1:
            in_county = zones["county_id"].isin(zones["zone_id"][list(county_of(county))])
            fits = {zone for zone in fits if in_county[zone]} or fits
        if len(fits) > 1:
            findings.problems.append(
                f"row {row}: {quote(place or code)} could be any of "
                f"{quote_all(zones['legal_name'][sorted(fits)])}. Give its full name and county, "
                "or its Census code."
            )
        found.append(min(fits, default=-1))
    return found


def _refuse_repeats(rows: pd.DataFrame, findings: Findings) -> None:
    """Rows for one place in different counties are its parts, whether or not they say so."""
    repeats = rows.duplicated(["zone", "part", "county"]) & ~(rows["part"] & (rows["county"] == ""))
    findings.flag(
        rows["row"],
        repeats,
        lambda i: (
            f"{quote(rows['place'].iloc[i] or rows['county'].iloc[i])} has an earlier row too. "
            'Keep one year with `where`, or mark each part of a place with "(part)".'
        ),
    )
    findings.raise_problems()
