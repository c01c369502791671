"""Rows that contradict themselves or each other about where a site is."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.doubts import Doubt
from pipeline.names import plain_name
from pipeline.region.locate import denied_counties, km_outside
from pipeline.region.territory import Territory
from pipeline.sphere import points_of
from pipeline.tables.addresses import APPROXIMATE
from pipeline.tables.findings import some
from pipeline.tables.identity import plain
from pipeline.tables.matching import find_counties

# Outlines are smoothed, so a site this near the line may truly be on the other side.
_ON_THE_LINE_KM = 2.0
# A post office serves the country around its town, and seldom much of another town.
_POSTAL_REACH_KM, _POSTAL_REACH_IN_A_CITY_KM = 50.0, 15.0


@dataclass
class _Inquiry:
    """A plain contradiction is a warning. A lesser one is a note, and a `doubt` on its site."""

    sites: pd.DataFrame
    doubts: pd.Series
    notes: list[str] = field(default_factory=list)

    def text(self, name: str) -> pd.Series:
        return self.sites[name].fillna("") if name in self.sites else self.doubts.str[:0]

    def called(self, rows: pd.Series) -> pd.Series:
        sites = self.sites[rows]
        return sites["name"] + " (row " + sites["row"].astype(int).astype(str) + ")"


def cross_examine(sites: pd.DataFrame, territory: Territory) -> tuple[pd.DataFrame, list[str]]:
    """The located sites with `doubt`, `stated_county` and `stated_city`, and what to tell."""
    if "state" in sites and territory.has_outlines:
        # Other states have their own Redmond and their own Benton County.
        home = sites["state"][(sites["county_id"] != "") & (sites["state"] != "")].mode()
        abroad = (sites["county_id"] == "") & ~sites["state"].fillna("").isin(["", *home])
        sites = sites.assign(
            **{n: sites[n].mask(abroad, "") for n in ("county", "city") if n in sites}
        )
    inquiry = _Inquiry(sites, pd.Series("", index=sites.index, dtype=str))
    county = stated_counties(inquiry.text("county"), territory)
    stacked = _stacked(inquiry)
    _twins(inquiry)
    _county_denied(inquiry, county, territory)
    if territory.has_outlines and len(territory.cities):
        _city_denied(inquiry, territory, stacked)
    stated = {"stated_county": county, "stated_city": inquiry.text("city")}
    return sites.assign(doubt=inquiry.doubts, **stated), inquiry.notes


def stated_counties(text: pd.Series, territory: Territory) -> pd.Series:
    """The study's own name for each, and nothing for one that it lacks."""
    names = np.append(territory.counties["county"].to_numpy(dtype=object), "")
    return pd.Series(names[find_counties(text, territory.counties)], text.index, dtype=str)


def _spots(sites: pd.DataFrame) -> list[pd.Series]:
    return [sites["lat"].round(5), sites["lon"].round(5)]


def _stacked(inquiry: _Inquiry) -> pd.Series:
    """A geocoder puts its failures at the middle of the state, the county or the ZIP area."""
    sites = inquiry.sites
    given = sites["lat"].notna() & ~inquiry.text("located_by").isin(APPROXIMATE)

    def differ(text: pd.Series) -> pd.Series:
        values = plain(text).where(given).replace("", None)
        return given & (values.groupby(_spots(sites)).transform("nunique") > 1)

    # Suites of one building share its number.
    streets = differ(inquiry.text("street").str.replace(r"^(\d+)\b.*", r"\1", regex=True))
    door = inquiry.text("street") + inquiry.text("zip")  # A suburb may go by its city's name too.
    one_door = ~differ(door) & (inquiry.text("street") != "") & (inquiry.text("zip") != "")
    towns = (differ(inquiry.text("city")) | differ(inquiry.text("county"))) & ~one_door
    if towns.any():
        inquiry.notes.append(
            Doubt(
                "These sites share a position but are in different towns or counties, as a "
                f"geocoder leaves its failures: {some(inquiry.called(towns))}. They count where "
                "that position is. Correct it, or blank it and add --geocode."
            )
        )
    if (near := (streets | differ(inquiry.text("zip"))) & ~towns & ~one_door).any():
        inquiry.doubts[near] = "a position shared with another address"
        inquiry.notes.append(
            f"These sites share a position but differ in address: {some(inquiry.called(near))}."
        )
    return towns


def _twins(inquiry: _Inquiry) -> None:
    sites = inquiry.sites
    street = plain(inquiry.text("street")).where(inquiry.text("located_by").isin(APPROXIMATE), "")
    facts = pd.concat([plain(sites["name"]), street, *_spots(sites)], axis=1)
    if (later := facts.duplicated() & sites["lat"].notna()).any():
        inquiry.doubts[later] = "the name and position of an earlier row"
        inquiry.notes.append(
            "These rows have the name and position of an earlier one, but differ from it, so "
            f"each counts as a site: {some(inquiry.called(later))}. Rows with one id are merged."
        )


def _county_denied(inquiry: _Inquiry, stated: pd.Series, territory: Territory) -> None:
    found, km = denied_counties(points_of(inquiry.sites), stated, territory)
    approximate = inquiry.text("located_by").isin(APPROXIMATE)
    far = km > np.where(approximate, _POSTAL_REACH_KM, _ON_THE_LINE_KM)
    where = "lies in" if territory.has_outlines else "lies among the areas of"
    decides = "position" if territory.has_outlines else "stated county"

    def listed(rows: pd.Series) -> str:
        return some(
            inquiry.called(rows) + " states " + stated[rows] + f" but {where} " + found[rows]
        )

    if far.any():
        inquiry.notes.append(Doubt(f"{listed(far)}. The {decides} decides. Correct one of them."))
    text, sites = inquiry.text("county"), inquiry.sites
    strange = (text != "") & (stated == "") & (sites["county_id"] != "")
    if strange.any():
        holders = sites["county_id"].map(territory.counties.set_index("county_id")["county"])
        said = inquiry.called(strange) + " states " + text + " and lies in " + holders
        inquiry.notes.append(f"These name no county of the study: {some(said[strange], 5)}.")
    if (near := (found != "") & ~far).any():
        inquiry.doubts[near & ~approximate] = "just outside the stated county"
        inquiry.notes.append(f"Near a county line, where the position decides: {listed(near)}.")


def _city_denied(inquiry: _Inquiry, territory: Territory, told: pd.Series) -> None:
    sites, stated = inquiry.sites, inquiry.text("city")
    cities = territory.cities[territory.cities.geometry.notna()]
    cities = cities.set_index(cities["city"].map(plain_name))
    named = cities[~cities.index.duplicated(keep=False)].reindex(stated.map(plain_name))
    outside = (sites["city_id"] != named["city_id"].to_numpy()) & named[
        "city_id"
    ].notna().to_numpy()
    outside &= ~told & (stated != "")
    km = pd.Series(0.0, index=sites.index)
    km[outside] = km_outside(points_of(sites[outside]), named.geometry.to_numpy()[outside])
    names = territory.cities.set_index("city_id")["city"]
    found = sites["city_id"].map(names).fillna("no city").astype(str)
    exact = ~inquiry.text("located_by").isin(APPROXIMATE)
    far = km > np.where(
        exact & (sites["city_id"] != ""), _POSTAL_REACH_IN_A_CITY_KM, _POSTAL_REACH_KM
    )
    said = inquiry.called(outside) + " states " + stated[outside] + " but lies in " + found[outside]
    if far.any():
        listed = some(said[far] + km[far].map(", {:,.0f} km away".format))
        inquiry.notes.append(Doubt(f"{listed}. The position decides. Correct one of them."))
    if (near := outside & exact & ~far).any():
        inquiry.notes.append(f"City limits decide, not postal addresses: {some(said[near], 3)}.")
