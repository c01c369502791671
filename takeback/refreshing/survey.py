"""The facts about a case that a refresh compares."""

import pandas as pd

from optimize.arrays import Flags
from takeback.case import Case
from takeback.law import compliance, open_today, violations
from takeback.refreshing.state import City, Site, Survey
from takeback.results.folder import plain


def survey_of(case: Case) -> Survey:
    places, law = case.places, case.study.law
    listed = places.sites[~places.sites["stand_in"]]
    cities = places.cities[["city_id", "city", "population"]].itertuples(index=False)
    return Survey(
        sites=plain(listed[list(Site.model_fields)].to_dict("records")),
        cities={
            city_id: City(city=city, population=round(people), required=law.sites_for_city(people))
            for city_id, city, people in cities
        },
        unmet=plain(_unmet(case)),
        counts=_counts(case, listed),
    )


def _unmet(case: Case) -> list[dict[str, object]]:
    # Too many candidates break no rule: the optimiser leaves some shut.
    rules = compliance(case, _standing(case))
    return violations(rules[rules["rule"] != "max_sites"])


def _standing(case: Case) -> Flags:
    """The sites that `check` counts as open. With no list, there are only stand-ins to judge."""
    standing, _ = open_today(case)
    if case.study.sites.file or case.study.sites.sources:
        standing &= ~case.places.sites["stand_in"].to_numpy(bool)
    return standing


def _counts(case: Case, listed: pd.DataFrame) -> dict[str, int]:
    """A list can keep its length and still collapse, as when its coordinates go blank."""
    study, places = case.study, case.places
    counts, own = {}, listed
    for name, source in study.sites.sources.items():
        named_by = listed["source"].str.split("; ")
        counts[source.wanted(name).key] = sum(name in lists for lists in named_by)
        own = own[~own["site_id"].str.startswith(f"{name}:")]
    return counts | {
        "sites.file": len(own),
        "region.areas": len(places.areas),
        "primary.file": len(places.primaries),
        "secondary.file": len(places.secondaries),
    }
