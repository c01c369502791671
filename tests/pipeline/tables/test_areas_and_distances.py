import geopandas as gpd
import pandas as pd
import pytest
import shapely

from pipeline.keys.table_file import TableFile
from pipeline.tables.distance_tables import read_distances
from pipeline.tables.read import (
    match_counties,
    match_ids,
    read_areas,
    read_county_values,
)

COUNTIES = pd.DataFrame(
    {
        "county_id": ["06001", "06013", "06075", "06510", "06005"],
        "county": ["Alameda", "Doña Ana", "St. Mary's", "Baltimore city", "Baltimore County"],
    }
)


def counties_named(*names):
    return pd.DataFrame({"row": range(2, len(names) + 2), "county": names})


def test_areas_carry_supply_by_product(save):
    text = "GEOID,lat,lon,Pop,County,Supply (kg),supply_crt_tv_lb\n01,47,-122,0,033,,100\n"
    area = read_areas(save(text)).frame.iloc[0]
    assert (area.area_id, area.population, area.county) == ("01", 0, "033")
    assert pd.isna(area.supply_kg)
    assert area.supply_crt_tv_kg == pytest.approx(45.359237)


def test_an_outline_gives_a_point_inside_it(tmp_path, state):
    ring = shapely.box(-122, 46, -120, 48).difference(shapely.box(-121.9, 46.1, -120.1, 47.9))
    path = tmp_path / "areas.gpkg"
    gpd.GeoDataFrame({"geoid": [530330001001.0], "pop": [5]}, geometry=[ring], crs=4326).to_file(
        path
    )
    area = read_areas(TableFile(file=path), state).frame.iloc[0]
    assert area.area_id == "530330001001"
    assert shapely.contains_xy(ring, area.lon, area.lat)


def test_no_people_vanish(save, refusal):
    text = "id,lat,lon,population\na,47,-122,5\nb,,,5\nc,47,-122,\na,47,-122,6\n"
    message = refusal(read_areas, save(text))
    assert "row 3: the area has no coordinates" in message
    assert "row 4: population has no value" in message
    assert "row 5: 'a' has two values of population" in message
    frame = read_areas(save("population\n5\n5\n"), need_coordinates=False).frame
    assert frame.population.sum() == 10


@pytest.mark.parametrize(
    ("header", "kg"), [("supply_kg", 2), ("Pounds 2024", 0.90718474), ("metric tons", 2000)]
)
def test_county_supply_is_converted_by_its_header(save, header, kg):
    table = read_county_values(save(f"County,{header}\nKing,2\n"), "supply_kg")
    assert table.frame.value.tolist() == pytest.approx([kg])
    assert any("converted" in note for note in table.notes) == (kg != 2)


@pytest.mark.parametrize("total", ["Total", "State Total", "Statewide", "Oregon", "41000"])
def test_a_state_total_is_set_aside(save, total):
    text = f"county,2025,2030\n{total},1,12\nWashington,1,2\nLane,1,4\nPolk,1,6\n"
    table = read_county_values(save(text), "2030")
    assert table.frame.county.tolist() == ["Washington", "Lane", "Polk"]
    assert table.frame.value.tolist() == [2, 4, 6]
    assert "set aside row 2" in table.notes[0]


def test_a_missing_year_lists_those_there_are(save, refusal):
    message = refusal(read_county_values, save("Projections\ncounty,2025\nKing,1\n"), "2030")
    assert "no 2030 column among 'county', '2025'" in message


def test_real_county_tables(shared):
    folder = shared / "washington"
    supply = read_county_values(TableFile(file=folder / "pounds_by_county_2017.csv"), "supply_kg")
    people = read_county_values(TableFile(file=folder / "county_projections.csv"), "2030")
    assert len(supply.frame) == len(people.frame) == 39
    assert people.frame.value.sum() == pytest.approx(8_503_191, abs=39)


def test_counties_match_by_name_or_code():
    given = {
        "ALAMEDA COUNTY": "06001",
        "Dona Ana Co., CA": "06013",
        "Saint Marys": "06075",
        "baltimore city": "06510",
        "6001": "06001",
        "13": "06013",
        "075": "06075",
        "6005.0": "06005",
        "": "",
    }
    assert match_counties(counties_named(*given), COUNTIES, "f").tolist() == list(given.values())


def test_unknown_and_repeated_counties_are_refused(refusal):
    frame = counties_named("Alamda", "41001", "Alameda", "6001").assign(value=1.0)
    message = refusal(match_counties, frame, COUNTIES, "f")
    assert (
        "row 2: 'Alamda' does not name one county of this study. Did you mean 'Alameda'?" in message
    )
    assert "row 3: '41001'" in message
    assert "row 5: '6001' is the same county as in row 4" in message


@pytest.mark.parametrize(
    ("header", "km"), [("distance_km", 2), ("Total_Miles", 3.218688), ("Distance (m)", 0.002)]
)
def test_distances_are_converted_by_their_header(save, header, km):
    table = read_distances(save(f"From,To,{header}\n01,a,2\n01,b,\n01,a,2\n02,a,0\n"))
    assert table.frame["row"].tolist() == [2, 3, 5]
    assert table.frame["origin"].tolist() == ["01", "01", "02"]
    in_km = table.frame["figure"] * table.km_per_unit
    assert in_km.tolist() == pytest.approx([km, float("nan"), 0], nan_ok=True)


def test_bad_distances_are_refused(save, refusal):
    message = refusal(read_distances, save("from,to,distance\na,b,1\na,b,2\n,b,1\na,c,-2\n"))
    for said in ("settle the unit", "row 3: 'a' to 'b' has two", "row 4: from has", "row 5"):
        assert said in message


def test_parquet_distances_keep_long_codes(save):
    frame = pd.DataFrame({"origin": [530330001001.0], "destination": [7], "km": [1.234]})
    table = read_distances(save(frame.to_parquet(), decimal=","))
    assert table.frame.to_numpy().tolist() == [[1, "530330001001", "7", 1.234]]


def test_ids_match_after_a_spreadsheet_has_had_them():
    known = ["060014001001", "a", "7", "007"]
    values = ["60014001001", "60014001001.0", "007", "7", "a"]
    assert match_ids(values, known, "f", range(5)).tolist() == [0, 0, 3, 2, 1]


def test_unknown_ids_come_at_once(refusal):
    values = ["6.00E+10", "07", "depot1", "depot1", *(f"x{i}" for i in range(30))]
    message = refusal(match_ids, values, ["7", "007", "depot-1"], "f", range(2, 36))
    assert "f has 33 problems" in message
    assert "row 2: '6.00E+10': a spreadsheet rounded" in message
    assert "row 3: '07' fits several ids" in message
    assert "row 4: 'depot1' (in 2 rows) is not a known id. Did you mean 'depot-1'?" in message
    assert "11 more like that" in message
