import numpy as np
import pytest
import shapely

from pipeline.keys.table_file import TableFile
from pipeline.tables.read import read_processors, read_sites


def one_site(header, cell, delimiter=","):
    return f"id,lat,lon,{header}\na,47,-122,".replace(",", delimiter) + f"{cell}\n"


def test_every_problem_comes_at_once_with_its_row_and_mend(save, refusal, state):
    rows = {
        "a,47.5,-122.5,1,": None,
        "b,-122.5,47.5,1,": "look swapped. Did you mean 47.5, -122.5?",
        "c,47.5,122.5,1,": "lost its minus sign. Did you mean 47.5, -122.5?",
        "d,0,0,1,": "failed address search",
        "e,34,-118,1,": "far outside the state",
        "a,46.5,-122.5,1,": "two positions: 46.5, -122.5 here and 47.5, -122.5 in row 2",
        "f,47.5,-122.5,-3,": "is negative",
        "g,47.5,-122.5,inf,": "not a finite number",
        "h,47.5,-122.5,1e999,": "not a finite number",
        "i,47.5,-122.5,\uff11\uff12,": "not a finite number",
        "j,47.5,,1,": "lon is blank",
        "k,nan,-122.5,1,": "not a coordinate",
        "l,47.5,-122.5,1,exsting": "Did you mean 'existing'?",
        "5.3E+11,47.5,-122.5,1,": "scientific notation",
    }
    message = refusal(read_sites, save("id,lat,lon,capacity_kg,status\n" + "\n".join(rows)), state)
    lines = dict(line.strip().split(": ", 1) for line in message.splitlines()[1:])
    assert "table.csv has 13 problems" in message
    for row, said in enumerate(list(rows.values())[1:], start=3):
        assert said in lines[f"row {row}"]


def test_one_mistake_down_a_column_is_capped(save, refusal, state):
    message = refusal(read_sites, save("lat,lon\n" + "47,122\n" * 100), state)
    assert "100 problems" in message
    assert "80 more like that" in message


def test_the_border_allows_about_fifty_kilometres(save, refusal, state):
    assert len(read_sites(save("lat,lon\n45.2,-122\n47,-116.4\n"), state).frame) == 2
    assert "2 problems" in refusal(read_sites, save("lat,lon\n45.1,-122\n47,-116.3\n"), state)


def test_a_state_may_span_the_antimeridian(save, refusal):
    alaska = shapely.union(shapely.box(-170, 55, -141, 70), shapely.box(172, 51, 180, 53))
    assert len(read_sites(save("lat,lon\n52,173\n52,-179.8\n61,-150\n"), alaska).frame) == 3
    assert "minus sign" in refusal(read_sites, save("lat,lon\n61,150\n"), alaska)


def test_without_a_region_the_other_rows_show_the_mistake(save, refusal):
    message = refusal(read_sites, save("lat,lon\n27,-81\n28,-82\n27,-82\n-81,27\n28,81\n"))
    assert "row 5: -81, 27: latitude and longitude look swapped" in message
    assert "row 6: 28, 81: the longitude seems to have lost" in message


def test_processors_may_be_far_but_not_garbled(save, refusal, state):
    text = "id,lat,lon,accepts\np,40.5,-112,glass; metal\nq,35.5,139.5,\n"
    table = read_processors(save(text), region=state)
    assert table.frame.accepts.tolist() == ["glass; metal", ""]
    assert "row 3: 35.5, 139.5 is in the eastern hemisphere" in table.notes[0]
    assert "minus sign" in refusal(read_processors, save(text + "r,47,122,\n"), region=state)


def test_repeats_merge_and_fill_each_others_blanks(save, refusal):
    text = "id,name,lat,lon,status\na,A,,,\nb,B,46,-122,\na,A,47,-122,existing\nc,C,,,\n"
    table = read_sites(save(text))
    assert table.frame.to_numpy().tolist() == [
        [2, "a", "A", 47, -122, "existing"],
        [3, "b", "B", 46, -122, "candidate"],
    ]
    assert table.unlocated == ["C (c, row 5)"]
    assert "merged 1 repeated row" in table.notes[0]
    assert "two values of status" in refusal(read_sites, save(text + "a,A,47,-122,barred\n"))


def test_made_ids_do_not_depend_on_row_order(save):
    rows = ["Depot,47,-122", "Depot,46,-122", ",45,-122"]
    forward, backward = (
        read_sites(save("\n".join(["name,lat,lon", *order]))).frame.site_id.tolist()
        for order in (rows, rows[::-1])
    )
    assert forward == backward[::-1]
    assert len(set(forward)) == 3


def test_coordinates_may_be_omitted_on_request(save, refusal):
    spec = save("name\nNorth\nSouth\n")
    frame = read_sites(spec, need_coordinates=False).frame
    assert frame.site_id.tolist() == ["North", "South"]
    assert frame.lat.isna().all()
    assert "no lat column" in refusal(read_sites, spec)


def test_our_own_results_read_back(save):
    text = (
        "site_id,name,lat,lon,county,city,open,stand_in,collected_kg\n"
        "'-1,'=1+1,47,-122,King,,True,False,5\nb,'Tis B,46,-122,King,,false,TRUE,0\n"
    )
    table = read_sites(save(text))
    assert table.frame.site_id.tolist() == ["-1", "b"]
    assert table.frame.name.tolist() == ["=1+1", "'Tis B"]
    assert table.frame.open.tolist() == [True, False]
    assert table.frame.stand_in.tolist() == [False, True]
    assert table.notes == []


@pytest.mark.parametrize(
    ("header", "cell", "column", "value"),
    [
        ("Fixed cost ($/yr)", '"$12,500"', "fixed_cost_usd", 12_500),
        ("Capacity (lb)", "1000", "capacity_kg", 453.59237),
        ("minimum_tonnes", "1.5", "minimum_kg", 1500),
        ("capacity_kg", "n/a", "capacity_kg", np.nan),
        ("capacity_kg", "", "capacity_kg", np.nan),
        ("dedicated_fraction", "25%", "dedicated_fraction", 0.25),
        ("Dedicated (%)", "1", "dedicated_fraction", 0.01),
    ],
)
def test_amounts_arrive_in_our_units(save, header, cell, column, value):
    frame = read_sites(save(one_site(header, cell))).frame
    assert frame[column][0] == pytest.approx(value, nan_ok=True)


@pytest.mark.parametrize(
    ("header", "cell", "said"),
    [
        ("capacity", "5", "does not settle the unit"),
        ("capacity_tons", "5", "does not settle the unit"),
        ("capacity_kg", "5 lb", "not a finite number"),
        ("capacity_kg", "(5)", "is negative"),
        ("dedicated_fraction", "50", "more than the whole"),
        ("capacity_kg,minimum_kg", "5,6", "minimum is above the capacity"),
        ("LAT", "46", "could each be lat"),
    ],
)
def test_doubtful_amounts_are_refused(save, refusal, header, cell, said):
    assert said in refusal(read_sites, save(one_site(header, cell)))


def test_an_ambiguous_decimal_mark_must_be_declared(save, refusal):
    text = one_site("capacity_kg", "1.234", ";")
    assert "Set `decimal" in refusal(read_sites, save(text))
    assert read_sites(save(text, decimal=",")).frame.capacity_kg[0] == 1234
    assert read_sites(save(text, decimal=".")).frame.capacity_kg[0] == 1.234


def test_a_study_maps_ignores_and_filters(save, refusal):
    text = "Ref,N,E,Status,Room,State\na,47,-122,?,10,wa\nb,0,0,?,10,OR\n"
    columns = {"site_id": "ref", "lat": "N", "lon": "E", "status": "", "capacity_tonnes": "Room"}
    frame = read_sites(save(text, columns=columns, where={"state": "WA"})).frame
    assert frame.to_numpy().tolist() == [[2, "a", "a", 47, -122, 10_000, "WA"]]
    assert "leaves no rows" in refusal(
        read_sites, save(text, columns=columns, where={"State": "X"})
    )
    message = refusal(read_sites, save(text, columns={"site_id": "Reff", "nme": "Ref"}))
    assert "Did you mean 'Ref'?" in message
    assert "Did you mean 'name'?" in message


def test_a_misspelt_optional_header_is_noted(save):
    table = read_sites(save(one_site("capcity_kg", "5")))
    assert "'capcity_kg' is not used. Did you mean 'capacity_kg'?" in table.notes[0]


def test_real_lists(shared, state):
    folder = shared / "washington"
    candidates = read_sites(TableFile(file=folder / "candidate_sites.csv"), state)
    assert (len(candidates.frame), len(candidates.unlocated)) == (594, 21)
    export = read_sites(TableFile(file=folder / "king_county_export.csv"), state)
    assert (export.frame.site_id.nunique(), len(export.unlocated)) == (23, 5)
    assert any("merged 369 repeated rows, leaving 28" in note for note in export.notes)
    processors = read_processors(TableFile(file=folder / "primary_processors.csv"), region=state)
    assert len(processors.frame) == 8
