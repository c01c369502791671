import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.facilities.center_picker import CenterPicker
from pipeline.keys.geography import Geography
from pipeline.region import sample
from pipeline.region.choose_source import make_territory
from pipeline.region.locate import locate
from pipeline.sphere import haversine_km, points_of
from takeback.law.imposing import implied_counts
from takeback.law.keys import Law
from tests.pipeline.geographies import counts_of


def test_the_sample(offline, washington_law):
    places = offline(sites={"stand_ins": 318}, law=washington_law)
    assert (len(places.areas), len(places.sites), len(places.counties)) == (4_762, 318, 39)
    assert places.areas["population"].sum() == 7_705_281
    assert 85 <= (places.cities["population"] > 10_000).sum() <= 91
    assert places.counties.is_valid.all()
    assert places.sites["stand_in"].all()
    assert places.sites["name"].str.startswith("Stand-in site").all()
    assert places.sites.equals(offline(sites={"stand_ins": 318}, law=washington_law).sites)
    assert sum(path.stat().st_size for path in sample.FILES.values()) < 1_000_000


@pytest.mark.parametrize("seed", range(5))
def test_any_law_can_be_met_with_the_stand_ins(offline, seed):
    random = np.random.default_rng(seed)
    law = Law(
        sites_per_county=random.integers(1, 4),
        cities=[{"from_population": random.choice([1_000, 8_000]), "sites": random.integers(1, 4)}],
        coverage=[{"share": random.uniform(0.8, 1), "within_km": random.uniform(5, 15)}],
        max_distance_km=random.uniform(20, 60),
        distance_measure=["straight_line", "road"][seed % 2],
    )
    places = offline(sites={"stand_ins": 50}, law=law)
    sites = places.sites
    rules = counts_of(law, places)
    implied = implied_counts(rules, places)
    assert all(len(rule.sites) >= max(rule.count, implied[rule.zone]) for rule in rules)
    assert places.reach.within(law.max_distance_km, law.distance_measure).sum(axis=1).all()
    covered = places.reach.within(law.coverage[0].km, law.distance_measure).sum(axis=1) > 0
    assert np.average(covered, weights=places.areas["population"]) >= law.coverage[0].share
    assert not sites.duplicated(["lat", "lon"]).any()
    assert any("the law needs more" in note for note in places.notes)

    found = locate(points_of(sites), make_territory(Geography(region={"source": "sample"}), {}))
    assert list(found["city_id"]) == list(sites["city_id"])
    assert list(found["county_id"]) == list(sites["county_id"])


def test_the_count_follows_population_and_the_least_number_open(offline):
    assert len(offline().sites) == 321
    assert len(offline(law={"min_sites": 400}).sites) == 400


def test_the_spread_beats_drawing_centres_by_population(offline):
    areas = offline().areas
    points, people = points_of(areas), areas["population"].to_numpy(float)
    spread = CenterPicker(points, people)
    spread.fill(100)
    drawn = np.random.default_rng(0).choice(len(areas), 100, p=people / people.sum())
    ours, theirs = (
        people @ haversine_km(points[:, None], points[picks]).min(axis=1)
        for picks in (spread.picks, drawn)
    )
    assert ours < 0.8 * theirs


def test_repeated_and_occupied_points_are_not_picked():
    points = np.array([[47.0, -122.0], [47.0, -122.0], [48.0, -122.0], [46.0, -122.0]])
    spread = CenterPicker(points, np.array([5.0, 5.0, 9.0, 0.0]), occupied=points[2:3])
    spread.fill(4)
    assert sorted(spread.picks) == [0, 3]


@pytest.fixture
def short_list(write):
    return write(
        "sites.csv",
        "site_id,lat,lon,status,open",
        "stand-in-1,47.61,-122.33,existing,yes",
        "spokane,47.66,-117.42,barred,no",
    )


def test_a_list_gains_stand_ins_only_where_it_falls_short(offline, short_list):
    law = {"sites_per_county": 1, "cities": [{"above_population": 200_000}]}
    sites = offline(sites={"file": short_list}, law=law).sites
    added = sites[sites["stand_in"]]
    assert len(added) == added["county"].nunique() == 38
    assert "King" not in set(added["county"])
    assert {"Spokane", "Tacoma"} <= set(added["city"])
    assert sites["site_id"].is_unique
    assert list(sites["open"]) == [True] + 39 * [False]


def test_a_shortfall_can_be_an_error(offline, short_list, washington_law):
    with pytest.raises(InputError, match=r"Spokane \(county\): 0 of 1"):
        offline(sites={"file": short_list, "missing_candidates": "error"}, law=washington_law)
