"""The rules as limits on the optimizer's `Network`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimize.problem.network import Coverage, Network, Quota
from pipeline.built_tables import Places
from takeback.law.rules import Nearness, Rule, SiteCount


def under(rules: Sequence[Rule], places: Places, network: Network) -> Network:
    sites, reach, quotas, coverage = network.sites, places.reach, [], []
    implied = implied_counts(rules, places)
    for rule in rules:
        if isinstance(rule, Nearness):
            share, km, measure = rule.radius
            coverage.append(Coverage(rule.words, places.reach.within(km, measure), share))
            reach = reach.limited(km, measure) if rule.bars_farther_trips else reach
        elif rule.sites is not None:
            limits = (
                (0, rule.count) if rule.at_most else (max(rule.count, implied[rule.zone]), None)
            )
            quotas.append(Quota(rule.rule, rule.place, np.array(rule.sites, np.int64), *limits))
        elif rule.at_most:
            sites = replace(sites, max_open=rule.count)
        else:
            sites = replace(sites, min_open=max(sites.min_open, rule.count))
    return replace(network, sites=sites, reach=reach, quotas=quotas, coverage=coverage)


def implied_counts(rules: Sequence[Rule], places: Places) -> Counter[int | None]:
    """By zone. Eq. 49 asks a county for a site for each ruled city wholly inside it."""
    ruled = {rule.zone for rule in rules if isinstance(rule, SiteCount)} - {None}
    zones = places.zones.loc[list(ruled)]
    cities = Counter(zones["county_id"][(zones["layer"] == "city") & zones["surveyed"]])
    counties = zones["zone_id"][zones["layer"] == "county"]
    return Counter(dict(zip(counties.index, (cities[id_] for id_ in counties), strict=True)))
