from types import SimpleNamespace

import pandas as pd
import pytest
from pydantic import ValidationError

from pipeline.keys.facilities import Processor
from pipeline.keys.region import Region
from pipeline.states import STATES
from takeback.law.keys import Law
from takeback.law.kinds.counts import CityStep
from takeback.law.kinds.nearness import Coverage

STRICT = Law(sites_per_county=1, cities=[CityStep(above_population=10_000)])
STEPPED = Law(
    cities=[
        CityStep(from_population=200_000, sites=10, one_more_per_population=50_000),
        CityStep(from_population=10_000, one_more_per_population=20_000),
    ]
)


@pytest.mark.parametrize(
    ("population", "strict", "stepped"),
    [
        (9_999, 0, 0),
        (10_000, 0, 1),
        (10_001, 1, 1),
        (29_999, 1, 1),
        (30_000, 1, 2),
        (199_999, 1, 10),
        (200_000, 1, 10),
        (652_503, 1, 19),
    ],
)
def test_sites_for_a_city(population, strict, stepped):
    assert STRICT.sites_for_city(population) == strict
    assert STEPPED.sites_for_city(population) == stepped


def test_a_county_counts_only_the_ruled_cities_wholly_inside_it():
    counties = pd.DataFrame(
        {"county_id": ["1", "2"], "county": ["North", "South"], "population": 0}
    )
    cities = pd.DataFrame(
        {
            "city_id": list("abcd"),
            "city": ["A", "B", "Straddler", "Small"],
            "population": [20_000, 20_000, 20_000, 500],
            "county_id": ["1", "1", "", "1"],
        }
    )
    sites = pd.DataFrame({"county_id": ["1", "", "1"], "city_id": ["a", "", "c"], "lat": 0.0})
    places = SimpleNamespace(
        counties=counties, cities=cities, sites=sites, label="Here", areas=sites
    )
    assert [
        (row.rule, row.place, max(row.count, row.implied), row.count, row.sites)
        for row in STRICT.rules(places)
    ] == [
        ("county", "North", 2, 1, [0, 2]),
        ("county", "South", 1, 1, []),
        ("city", "A", 1, 1, [0]),
        ("city", "B", 1, 1, []),
        ("city", "Straddler", 1, 1, [2]),
    ]
    assert not list(Law().rules(places))


@pytest.mark.parametrize("spelling", ["New York", "new-york", " ny ", "36", 36])
def test_a_state_by_any_of_its_names(spelling):
    assert Region(state=spelling).state == "New York"


def test_there_are_fifty_states_and_the_district():
    assert len({state.fips for state in STATES}) == len({state.postal for state in STATES}) == 51


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        (Region, {"state": "Washingtn"}, "Did you mean 'Washington'"),
        (Region, {}, "name the state"),
        (Region, {"source": "sample", "state": "OR"}, 'set source = "census"'),
        (Region, {"source": "files"}, "needs areas"),
        (CityStep, {"above_population": 1, "from_population": 1}, "either"),
        (Coverage, {"share": 0.9}, "either"),
        (Coverage, {"share": 0.9, "within_km": float("inf")}, "finite"),
        (Processor, {"lat": 47}, "both lat and lon"),
        (Law, {"cities": [{"above_population": 9}, {"from_population": 10}]}, "same population"),
    ],
)
def test_bad_settings_say_how_to_mend_them(model, settings, message):
    with pytest.raises(ValidationError, match=message):
        model(**settings)
