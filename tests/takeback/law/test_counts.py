from types import SimpleNamespace

import pandas as pd
import pytest
from pydantic import ValidationError

from pipeline.keys.facilities import Processor
from pipeline.keys.region import Region
from pipeline.states import STATES
from takeback import InputError, load_study
from takeback.law.imposing import implied_counts
from takeback.law.keys import Law
from takeback.law.kinds.counts import Step
from takeback.law.kinds.nearness import Coverage

STRICT = Law(sites_per_county=1, cities=[Step(above_population=10_000)])
STEPPED = Law(
    cities=[
        Step(from_population=200_000, sites=10, one_more_per_population=50_000),
        Step(from_population=10_000, one_more_per_population=20_000),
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


def zones(layer, **columns):
    table = pd.DataFrame(columns)
    ids = [str(number) for number in range(len(table))]
    given = {"zone_id": ids, "land_km2": 1.0, "surveyed": True, "county_id": "", "population": 0}
    table = table.assign(**{key: value for key, value in given.items() if key not in table})
    return table.assign(layer=layer, shown=table["name"], legal_name=table["name"])


def test_a_county_counts_only_the_ruled_cities_wholly_inside_it():
    counties = zones("county", zone_id=["1", "2"], name=["North", "South"], sites=[[0, 2], []])
    cities = zones(
        "city",
        name=["A", "B", "Straddler", "Small"],
        population=[20_000, 20_000, 20_000, 500],
        county_id=["1", "1", "", "1"],
        sites=[[0], [], [2], []],
    )
    sites = pd.DataFrame({"lat": [0.0] * 3})
    places = SimpleNamespace(
        zones=pd.concat([cities, counties], ignore_index=True), sites=sites, label="", areas=sites
    )
    rules = list(STRICT.rules(places))
    implied = implied_counts(rules, places)
    assert [
        (row.rule, row.place, max(row.count, implied[row.zone]), row.count, row.sites)
        for row in rules
    ] == [
        ("county", "North", 2, 1, [0, 2]),
        ("county", "South", 1, 1, []),
        ("city", "A", 1, 1, [0]),
        ("city", "B", 1, 1, []),
        ("city", "Straddler", 1, 1, [2]),
    ]
    assert not list(Law().rules(places))


def required(keys, table):
    (count,) = Law(counts={"county": keys}).needs().counts
    return list(count.required(table))


@pytest.mark.parametrize(
    ("rounding", "sites"),
    [("down", [0, 0, 1, 1, 2]), ("up", [0, 1, 1, 2, 2]), ("nearest", [0, 0, 1, 2, 2])],
)
def test_a_part_step_is_rounded_as_stated(rounding, sites):
    steps = [{"from_population": 0, "sites": 0, "one_more_per_population": 30_000}]
    table = zones("county", name=list("abcde"), population=[0, 1, 30_000, 45_000, 60_000])
    assert required({"steps": steps, "rounding": rounding}, table) == sites


def test_density_is_people_a_square_mile():
    table = zones("county", name=list("abc"), population=[2_499, 2_500, 5_001])
    table["land_km2"] = 10 * 1.609344**2
    steps = [{"from_density": 250, "sites": 2}, {"above_density": 500, "sites": 3}]
    assert required({"sites": 1, "steps": steps}, table) == [1, 2, 3]


def test_areas_are_exempt_or_opt_in_by_name_or_code():
    table = zones("county", name=["St. Clair", "Cook", "Lake"], zone_id=["07163", "07031", "07097"])
    assert required({"sites": 1, "exempt": ["saint clair", 7097]}, table) == [0, 1, 0]
    assert required({"sites": 1, "only": ["COOK", "Lake"], "exempt": ["Lake"]}, table) == [0, 1, 0]
    with pytest.raises(InputError, match=r"law.counts.county.exempt: 'Cok' .*Did you mean 'Cook'"):
        required({"sites": 1, "exempt": ["Cok"]}, table)


def test_the_older_keys_are_cases_of_the_general_count():
    law = Law(sites_per_county=2, counts={"county": {"exempt": ["b"]}})
    (count,) = law.needs().counts
    assert list(count.required(zones("county", name=["a", "b"]))) == [2, 0]


@pytest.mark.parametrize(
    ("overrides", "name"),
    [
        ({"law.sites_per_county": 2}, "a modified version of Washington's e-waste law"),
        ({"law.cities": "none"}, "a modified version of Washington's e-waste law"),
        ({"law.sites_per_county": 1, "law.coverage": []}, "Washington's e-waste law"),
        ({"law.max_sites": 9, "law.name": "My bill"}, "My bill"),
        ({"law": "oregon"}, "Oregon's e-waste law of 2026"),
        (
            {"law": "oregon", "law.min_sites": 3},
            "a modified version of Oregon's e-waste law of 2026",
        ),
    ],
)
def test_a_changed_law_does_not_keep_its_name(overrides, name):
    study = load_study("washington", overrides)
    assert study.law.name == name
    assert load_study(study, {"law.min_sites": 7}).law.name.count("modified") == 1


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
        (Step, {"above_population": 1, "from_population": 1}, "either"),
        (Region, {"state": "WA", "population_year": "newest"}, "'base' or 'latest', not 'newest'"),
        (Region, {"state": "WA", "layers": {"city": "a.shp"}}, "another name"),
        (Law, {"counts": {"urban": {}}}, "asks for no site"),
        (Law, {"cities": [{"from_density": 1}, {"from_population": 5}]}, "two counts"),
        (Coverage, {"share": 0.9}, "either"),
        (Coverage, {"share": 0.9, "within_km": float("inf")}, "finite"),
        (Processor, {"lat": 47}, "both lat and lon"),
        (Law, {"cities": [{"above_population": 9}, {"from_population": 10}]}, "same population"),
    ],
)
def test_bad_settings_say_how_to_mend_them(model, settings, message):
    with pytest.raises(ValidationError, match=message):
        model(**settings)
