"""The facts about a case that a refresh compares."""

import pandas as pd

from optimize.problem.arrays import Flags
from pipeline.sources.spec import Wanted
from takeback.law.verdict import violations
from takeback.planning.case import Case
from takeback.results.folder import plain
from takeback.stages.snapshots.state import City, Site, Survey


def survey_of(case: Case) -> Survey:
    places = case.places
    listed = places.sites[~places.sites["stand_in"]]
    return Survey(
        sites=plain(listed[list(Site.model_fields)].to_dict("records")),
        cities=_cities(case),
        populations=places.populations,
        unmet=plain(_unmet(case)),
        counts=_counts(case, listed),
    )


def _cities(case: Case) -> dict[str, City]:
    """With every other place whose count turns on its population."""
    counts, zones = case.study.law.needs().counts, case.places.zones
    table = case.places_table(_standing(case)).assign(zone_id=zones["zone_id"])
    table = table[table["rule"].isin([count.layer for count in counts if count.by_population])]
    columns = ["rule", "zone_id", "place", "population", "required"]
    return {
        id_ if rule == "city" else f"{rule} {id_}": City(
            city=place, population=round(people), required=required, rule=rule
        )
        for rule, id_, place, people, required in table[columns].to_numpy()
    }


def _unmet(case: Case) -> list[dict[str, object]]:
    # Too many candidates break no rule: the optimizer leaves some shut.
    rules = case.compliance(_standing(case))
    return violations(rules[rules["rule"] != "max_sites"])


def _standing(case: Case) -> Flags:
    """The sites that `check` counts as open. With no list, there are only stand-ins to judge."""
    standing, _ = case.open_today()
    if case.study.sites.file or case.study.sites.sources:
        standing &= ~case.places.sites["stand_in"].to_numpy(bool)
    return standing


def _counts(case: Case, listed: pd.DataFrame) -> dict[str, int]:
    """A list can keep its length and still collapse, as when its coordinates go blank."""
    study, places = case.study, case.places
    counts, own = {}, listed
    for name, source in study.sites.sources.items():
        named_by = listed["source"].str.split("; ")
        counts[Wanted.site_list(name, source).key] = sum(name in lists for lists in named_by)
        own = own[~own["site_id"].str.startswith(f"{name}:")]
    return counts | {
        "sites.file": len(own),
        "region.areas": len(places.areas),
        "primary.file": len(places.primaries),
        "secondary.file": len(places.secondaries),
    }
