"""The guesses that could change a verdict or a plan: a summary's `warnings`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from optimize.problem.arrays import Flags
from pipeline.names import plain_name
from pipeline.tables.addresses import APPROXIMATE
from pipeline.tables.findings import quote_all, some
from takeback.planning.case import Case

_MOST_RULES_NAMED = 60


def warnings_on(
    case: Case, site_open: Flags | None = None, *, as_it_stands: bool = False
) -> list[str]:
    """Those about the data, and those that depend on which sites are open.

    `as_it_stands` is for a network that is checked or costed, and not chosen.
    """
    if site_open is None:  # Of many plans, whatever would hold for the fullest.
        site_open = np.array(case.places.sites["status"] != "barred")
    return [
        *case.places.warnings,
        *dict.fromkeys(case.study.law.caveats()),
        *_overruled_settings(case, as_it_stands),
        *_held_open(case, as_it_stands),
        *(_not_yet_open(case, site_open) if as_it_stands else ()),
        *_met_by_doubtful_sites(case, site_open),
        *_met_by_estimates(case, site_open),
        *_missed_by_a_position(case, site_open),
        *_left_out(case, site_open, as_it_stands),
    ]


def _text(table: pd.DataFrame, name: str) -> pd.Series:
    """Tables built by earlier versions lack some columns."""
    return table[name].fillna("") if name in table else pd.Series("", table.index, dtype=str)


def _overruled_settings(case: Case, as_it_stands: bool) -> Iterator[str]:
    study = case.study
    supply = study.supply
    if supply.year not in (None, supply.base_year) and not (
        supply.projection or supply.population_growth
    ):
        yield "supply.year changes nothing without supply.projection or supply.population_growth."
    for tier in ("sites", "primary", "secondary"):
        rates = dict(getattr(study, tier))
        for limit in ("capacity", "minimum"):
            if rates[f"{limit}_kg"] and rates[f"{limit}_share"] is not None:
                yield f"{tier}.{limit}_share is used, and {tier}.{limit}_kg is not. Keep one."
    if as_it_stands:  # A solve refuses these, but they may be of stand-ins that it would add.
        named = {*study.sites.force_open, *study.sites.force_closed}
        if unknown := sorted(named - set(case.places.sites["site_id"])):
            yield f"sites.force_open or force_closed names no listed site: {quote_all(unknown)}."


def _held_open(case: Case, as_it_stands: bool) -> Iterator[str]:
    """A publisher's "Active" says that a place exists, not that the plan must keep it."""
    sites = case.places.sites
    sites = sites[(sites["status"] != "barred") & ~sites["stand_in"]]
    lists = sites["site_id"].str.partition(":")[0] if len(sites) else sites["site_id"]
    for name, rows in sites.groupby(lists.where(lists.isin(list(case.study.sites.sources)), "")):
        said = _text(rows, "stated_status")
        if (rows["status"] != "existing").any() or (said == "").all():
            continue
        word = said[said != ""].iloc[0]
        key = f"sites.sources.{name}" if name else "sites.file"
        opening = f"Site list {name}" if name else "Your list of sites"
        opening += f" has the status {word!r} for all {len(rows):,} sites that are not closed"
        mend = (
            f'To free them as candidates, set {key}.statuses = {{"{word}" = "candidate"}}; '
            'to confirm it, "existing".'
        )
        if not as_it_stands and (name or case.study.sites.add is None):
            yield f"{opening}, so every one is held open and none is left to choose. {mend}"
        elif as_it_stands and name and (sites["status"] == "candidate").any():
            yield f"{opening}, so they count as open and the other lists' sites do not. {mend}"


def _not_yet_open(case: Case, site_open: Flags) -> Iterator[str]:
    sites = case.places.sites
    said = _text(sites, "stated_status")
    rows = site_open & (sites["status"] == "candidate") & (said != "")
    if rows.any() and "open" not in sites:
        yield (
            f"{some(sites['name'][rows])} counted as open, though listed as "
            f"{quote_all(said[rows].unique()[:3])}. Give the open sites the status existing."
        )


def _rules_lost(before: pd.DataFrame, after: pd.DataFrame) -> list[int]:
    return list(np.flatnonzero(before["met"] & ~after["met"]))


def _rule(rules: pd.DataFrame, number: int) -> str:
    return f"{rules['rule'][number].replace('_', ' ')} of {rules['place'][number]}"


def _met_by_doubtful_sites(case: Case, site_open: Flags) -> Iterator[str]:
    sites = case.places.sites
    how, why = _text(sites, "located_by"), _text(sites, "doubt")
    why = why.mask(how.isin(APPROXIMATE), "located by " + how)
    doubted = site_open & (why != "").to_numpy(bool)
    if not doubted.any():
        return
    rules = case.compliance(site_open)
    lost, reasons, stated = [], set(), case.rules
    for number in _rules_lost(rules, case.compliance(site_open & ~doubted)):
        counted = getattr(stated[number], "sites", None)
        rows = [site for site in counted or range(len(sites)) if doubted[site]]
        lost.append(
            f"{_rule(rules, number)} ({some(sites['name'].iloc[rows], 3 if counted else 10)})"
        )
        reasons |= set(why.iloc[rows])
    if lost:
        yield (
            "These rules are met only by sites whose position is approximate or in doubt "
            f"({'; '.join(sorted(reasons))}): {some(lost, _MOST_RULES_NAMED)}. "
            "Check these sites, and give their coordinates."
        )


def _met_by_estimates(case: Case, site_open: Flags) -> Iterator[str]:
    """Many routers leave out the pairs that have no route, or that lie beyond a cutoff."""
    distances, places = case.study.distances, case.places
    if not distances.area_site or distances.roads or distances.missing_pairs == "bar":
        return
    if not any(radius.measure != "straight_line" for radius in case.study.law.needs().radii):
        return
    listed = replace(places, reach=replace(places.reach, estimate_missing=False, stored=None))
    rules = case.compliance(site_open)
    if lost := _rules_lost(rules, replace(case, places=listed).compliance(site_open)):
        yield (
            f"These rules are met only through pairs that {distances.area_site.file.name} leaves "
            f"out, which are estimated: {some(_rule(rules, number) for number in lost)}. "
            'Add them, or set distances.missing_pairs = "bar" if they have no route.'
        )


def _short(case: Case, site_open: Flags) -> pd.DataFrame:
    """The rules that the open sites miss, or meet only with stand-ins, and their zones."""
    rules = case.compliance(site_open & ~case.places.sites["stand_in"].to_numpy(bool))
    zones = case.places.zones.reindex([getattr(rule, "zone", None) for rule in case.rules])
    names = zones["name"].fillna("").map(plain_name)
    rules = rules.assign(layer=zones["layer"].to_numpy(), name=names.to_numpy())
    return rules[~rules["met"] & (rules["found"] < rules["required"])]


def _missed_by_a_position(case: Case, site_open: Flags) -> Iterator[str]:
    """A place lacks a site, while one that gives it as its address has an uncertain position."""
    sites = case.places.sites
    uncertain = _text(sites, "located_by").isin(APPROXIMATE) | (_text(sites, "doubt") != "")
    if not (rows := uncertain & (sites["status"] != "barred")).any():
        return
    short, found = _short(case, site_open), []
    stated = {kind: _text(sites, f"stated_{kind}").map(plain_name) for kind in ("county", "city")}
    stated["town"], rules = stated["city"], case.rules
    for number, layer, name in short[["layer", "name"]].itertuples():
        if layer in stated:
            inside = sites.index.isin(getattr(rules[number], "sites", ()))
            if (theirs := rows & (stated[layer] == name) & ~inside).any():
                found.append(f"{_rule(short, number)} ({some(sites['name'][theirs], 3)})")
    if found:
        yield (
            "These rules may be met after all, by a site whose address is there and whose "
            f"uncertain position is not: {some(found, _MOST_RULES_NAMED)}. Give coordinates."
        )


def _left_out(case: Case, site_open: Flags, as_it_stands: bool) -> Iterator[str]:
    """Rows without a position, where they should be open or might meet a rule that is missed."""
    lost = case.places.unplaced
    if lost.empty:
        return
    status = _text(lost, "status")
    lost = lost[case.marked_open(lost)[0] if as_it_stands else status != "barred"]
    if lost.empty:
        return
    city, county = (_text(lost, name).map(plain_name) for name in ("city", "county"))
    cities, counties = case.places.cities, case.places.counties.set_index("county_id")["county"]
    holders = cities["county_id"].map(counties).dropna().map(plain_name)
    by_city = dict(zip(cities["city"][holders.index].map(plain_name), holders, strict=True))
    stated = {"city": city, "county": county.mask(county == "", city.map(by_city)).fillna("")}
    matters = (_text(lost, "status") == "existing") & (not as_it_stands)
    for layer, name in _short(case, site_open)[["layer", "name"]].to_numpy():
        matters |= stated[layer].isin(["", name]) if layer in stated else True
    most = case.study.law.max_sites
    matters |= as_it_stands and most is not None and site_open.sum() + len(lost) > most
    if matters.any():
        yield (
            "These sites have no position, so they count for nothing, and that could change the "
            f"answer: {some(lost['name'][matters])}. Give their coordinates"
            + ("." if case.study.sites.geocode else ", or their addresses and --geocode.")
        )
