"""Tables of distances as routers write them, held against the places at their ends."""

import numpy as np
import pandas as pd
import pytest

from pipeline.distances.own_tables import read_pairs
from pipeline.doubts import Doubt
from pipeline.keys.distances import Distances
from pipeline.sphere import haversine_km, points_of

AREAS = pd.DataFrame(
    {"area_id": ["01", "02", "03"], "lat": [47.6, 47.7, 46.6], "lon": [-122.3, -117.4, -120.5]}
)
SITES = pd.DataFrame(
    {
        "site_id": ["a", "b"],
        "name": ["Alder", "Birch"],
        "lat": [47.5, 47.6],
        "lon": [-122.2, -117.3],
    }
)
KM = (1.25 * haversine_km(points_of(AREAS)[:, None], points_of(SITES))).round(1)
MATRIX = pd.DataFrame(KM, AREAS["area_id"].to_numpy(), SITES["site_id"].to_numpy())


@pytest.fixture
def read(save):
    def call(text, areas=AREAS, sites=SITES, **options):
        pairs, notes = read_pairs(Distances(), save(text, **options), areas, sites)
        km = np.full(KM.shape, np.nan)
        km[pairs.origin, pairs.destination] = pairs.km
        return km, [note for note in notes if isinstance(note, Doubt)]

    return call


def long(header="from,to,km", matrix=MATRIX):
    return header + "\n" + matrix.stack().to_csv(header=False)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (long("area_id,site_id,Miles", MATRIX / 1.609344), {}),
        (long("IN_FID,NEAR_FID,distance", MATRIX * 1000), {"unit": "m"}),
        (long(matrix=MATRIX.T), {}),
        (long(matrix=MATRIX.set_axis(["ALDER", "birch"], axis=1)), {}),
        (MATRIX.to_csv(index_label="km"), {}),
        (MATRIX.T.to_csv(index_label="From / to (km)", sep=";", decimal=","), {}),
        ("Road distances in meters\n" + (MATRIX * 1000).to_csv() + "\nSource: us\n", {}),
        ((MATRIX / 1.609344).to_csv(index_label="origin"), {"name": "od_miles.csv"}),
        (MATRIX.assign(Name="Town", Total=9).to_csv(index_label="km") + "Total,1,1,,2\n", {}),
        (MATRIX.assign(area_id=MATRIX.index).to_csv(index=False), {"unit": "km"}),
        (MATRIX.to_html(), {"unit": "km"}),
    ],
)
def test_one_table_in_many_shapes(read, text, options):
    km, warnings = read(text, **options)
    assert (km, warnings) == (pytest.approx(KM), [])


@pytest.mark.parametrize("turned", [False, True])
def test_a_square_matrix_of_numbered_places_is_read_the_right_way_round(read, turned):
    areas, sites = AREAS[:2].assign(area_id=["1", "2"]), SITES.assign(site_id=["1", "2"])
    sites = sites.assign(lat=[47.5, 46.0], lon=[-122.2, -119.0])
    right = 1.3 * haversine_km(points_of(areas)[:, None], points_of(sites))
    matrix = pd.DataFrame(right.T if turned else right, ["1", "2"], ["1", "2"])
    assert read(matrix.to_csv(), areas, sites, unit="km")[0][:2] == pytest.approx(right)


PLAIN_MARKS = ["null", "NA", "#N/A", "NaN", "inf", "-1", "-9999", "2147483647", "3.4E38", "-"]
PLAIN_MARKS += ["1.7976931348623157e+308", "ZERO_RESULTS", "No route", "unreachable"]
GUESSED_MARKS = ["", "0", "9999", "1000000", "2147483.647"]


@pytest.mark.parametrize("mark", PLAIN_MARKS + GUESSED_MARKS)
def test_a_mark_for_no_route_bars_its_pair(read, mark):
    matrix, right = MATRIX.astype(object), KM.copy()
    matrix.iloc[1, 0], right[1, 0] = mark, np.inf
    km, warnings = read(matrix.to_csv(index_label="km") if len(mark) % 2 else long(matrix=matrix))
    assert km == pytest.approx(right)
    assert bool(warnings) == (mark in GUESSED_MARKS)


@pytest.mark.parametrize(
    ("header", "per_km", "unit"),
    [
        ("km", 1000, "meters"),
        ("km", 1 / 1.609344, "miles"),
        ("meters", 1, "kilometers"),
        ("miles", 1 / 0.0003048, "feet"),
    ],
)
def test_an_impossible_unit_is_corrected_and_named(read, header, per_km, unit):
    km, (warning,) = read(long(f"from,to,{header}", MATRIX * per_km))
    assert km == pytest.approx(KM)
    assert f"probably {unit}" in warning


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (long("from,to,miles"), {}, "may be kilometers"),
        (long(matrix=MATRIX * 0 + KM[::-1]), {}, "shorter than the straight line"),
        (long(matrix=MATRIX / 1.609344), {"unit": "km"}, "shorter than the straight line"),
        (long(matrix=MATRIX * 10), {}, "not times or costs"),
    ],
)
def test_figures_that_are_only_unlikely_are_used_and_named(read, text, options, said):
    assert said in read(text, **options)[1][0]


def test_without_positions_only_a_stated_unit_will_do(read, refusal):
    areas = AREAS.assign(lat=np.nan, lon=np.nan)
    assert "matrix does not state its unit" in refusal(read, MATRIX.to_csv(), areas)
    assert "probably meters" in refusal(read, long(matrix=MATRIX * 1000), areas)


def test_a_name_that_two_sites_have_is_refused(read, refusal):
    message = refusal(read, "from,to,km\n1,Alder,20\n", sites=SITES.assign(name="Alder"))
    assert "is the name of several places" in message
