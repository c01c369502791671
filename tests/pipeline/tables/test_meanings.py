"""Statuses, names and addresses, as agencies write them."""

import pytest

from pipeline.doubts import Doubt
from pipeline.tables.addresses import split_address
from pipeline.tables.read import read_sites

OPEN, SHUT, MAYBE = "existing", "barred", "candidate"


def warnings(table):
    return [note for note in table.notes if isinstance(note, Doubt)]


def two_sites(header, first, second):
    return f"name,lat,lon,{header}\nA,47,-122,{first}\nB,46,-122,{second}\n"


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("FACILITY_STATUS", "ACTIVE", "Permanently Closed"),
        ("OpStatus", "Operational", "Non-operational"),
        ("SITESTATUS", "In Service", "Out of service"),
        ("business_status", "OPERATIONAL", "CLOSED_TEMPORARILY"),
        ("Status", "Open to the public", "Closed 6/30/2021"),
        ("Status", "Participating", "No longer participating"),
        ("Status", "OK", "Closed - post-closure monitoring"),
        ("Status", "A", "I"),
        ("Status", "1", "0"),
        ("Oper_Stat", "Open", "Post-closure"),
        ("Active?", "Y", "N"),
        ("Program Participation", "Current", "Former"),
        ("Operational", "-1", "0"),
        ("is_open", "TRUE", "FALSE"),
        ("Currently operating", "yes", "no"),
        ("Open/Closed", "Open", "Closed"),
        ("State", "Active", "Not active"),
        ("Status,FacilityType,DemandCount", "0,3,5", "0,2,0"),
        ("Status,Site status", "M,Open", "T,Decommissioned"),
        ("Permit Status,Operating Status", "Active,Open", "Active,Closed"),
    ],
)
def test_a_status_is_read_under_any_heading(save, header, first, second):
    table = read_sites(save(two_sites(header, first, second)))
    assert (table.frame["status"].tolist(), warnings(table)) == ([OPEN, SHUT], [])
    assert any("as barred (closed)" in note for note in table.notes)


def test_a_site_that_does_not_exist_yet_is_not_barred(save):
    table = read_sites(save(two_sites("Existing?", "yes", "no")))
    assert table.frame["status"].tolist() == [OPEN, MAYBE]


@pytest.mark.parametrize(("first", "second"), [("no", "yes"), ("", "X"), ("0", "1")])
def test_a_column_may_mark_the_closed_ones(save, first, second):
    table = read_sites(save(two_sites("Permanently closed", first, second)))
    assert table.frame["status"].tolist() == [MAYBE, SHUT]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Date closed", "", "2021-06-30"),
        ("ClosureYear", "", "2019"),
        ("Notes", "Call first", "Site closed in 2021"),
        ("Comments", "", "No longer accepts electronics"),
        ("Accepting E-waste", "yes", "no"),
        ("Open to public", "yes", "no"),
        ("Permit status", "Active", "Revoked"),
        ("Site status", "Open", "Code 7"),
        ("Site status", "Green", "Red"),
        ("Gate", "Open", "Closed"),
        ("Status,Operating status", "Active,Open", "Active,Closed"),
    ],
)
def test_a_column_that_may_say_closed_is_named(save, header, first, second):
    (warning,) = warnings(read_sites(save(two_sites(header, first, second))))
    assert header.split(",")[-1] in warning


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Sunday", "Open", "Closed"),
        ("Hours", "9-5", "Closed Mondays"),
        ("Notes", "Closed on holidays", "Closed-loop recycler"),
        ("Status date", "2020-01-01", "2021-01-01"),
        ("Geocode status", "M", "U"),
        ("Accepts TVs", "yes", "no"),
        ("Type", "Permanent", "Seasonal"),
        ("Open time,Close time", "9:00,17:00", "8:00,16:00"),
        ("Appointment,Phone", "Required,555", "Optional,Unavailable"),
        ("Pickup service", "yes", "no"),
    ],
)
def test_other_columns_raise_no_alarm(save, header, first, second):
    table = read_sites(save(two_sites(header, first, second)))
    assert ("status" in table.frame, warnings(table)) == (False, [])


def test_strange_words_are_asked_about_and_never_ignored(save, refusal):
    text = two_sites("Status", "Open", '"Open, closing soon"')
    assert 'statuses = {"Open, closing soon" = ' in refusal(read_sites, save(text))
    table = read_sites(save(text, statuses={"open, closing soon": SHUT}))
    assert table.frame["status"].tolist() == [OPEN, SHUT]
    ignored = read_sites(save(two_sites("Status", "Open", "Closed"), columns={"status": ""}))
    assert "row 3 should not count as open" in warnings(ignored)[0]


@pytest.mark.parametrize("header", ["Operator", "DBA", "FAC_NAME", "Nombre", "Drop-off"])
def test_names_under_any_heading(save, header):
    text = f"Type,{header},Phone,Y,X\nStore,Alder Co,555,47,-122\nYard,Birch Co,556,47,-122\n"
    table = read_sites(save(text + "Yard,Cedar Co,,,\n"))
    assert table.frame["name"].tolist() == ["Alder Co", "Birch Co"]
    assert table.unlocated == ["Cedar Co (row 4)"]


def test_only_rows_that_are_the_same_are_merged(save):
    rows = ["A,47,-122,1", "A,47,-122,1", "A,47,-122,2", ",47,-122,3", ",47,-122,4", ",,,5"]
    table = read_sites(save("\n".join(["name,lat,lon,unit no", *rows])))
    assert table.frame["row"].tolist() == [2, 4, 5, 6]
    assert table.frame["site_id"].is_unique
    assert table.unlocated == ["No name (row 7)"]


def test_an_id_that_two_places_share_merges_neither(save):
    table = read_sites(save("id,name,address,lat,lon\n1,A,1 Elm St,47,-122\n1,A,9 Oak St,,\n"))
    assert table.unlocated == ["A (1, row 3)"]
    assert "kept as a place of its own" in warnings(table)[0]


@pytest.mark.parametrize(
    ("line", "parts"),
    [
        ("100 Elm St, Seattle, WA 98104", "100 Elm St|Seattle|WA|98104"),
        (
            "100 Elm St, Suite 2, Seattle, Washington, 98104-1234, USA",
            "100 Elm St, Suite 2|Seattle|WA|98104",
        ),
        ("100 Elm St Seattle WA 98104", "100 Elm St Seattle||WA|98104"),
        ("100 Elm St, Allston, MA 2134", "100 Elm St|Allston|MA|02134"),
        ("100 Elm St, Hartford, CT 06103", "100 Elm St|Hartford|CT|06103"),
        ("100 Elm St, Omaha, NE", "100 Elm St|Omaha|NE|"),
        ("100 8th Ave NE 98004", "100 8th Ave NE|||98004"),
        ("100 Elm Ct", "100 Elm Ct|||"),
        ("100 N Washington", "100 N Washington|||"),
        ("PO Box 12345", "PO Box 12345|||"),
        ("100 Elm St, Suite 1200", "100 Elm St, Suite 1200|||"),
        ("100 Elm St, Forks", "100 Elm St|Forks||"),
        ("Forks, wa", "|Forks|WA|"),
    ],
)
def test_an_address_in_one_cell(line, parts):
    assert "|".join(split_address(line)) == parts


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Street Address,Town,ST,ZIP Code", "9 Elm St,Allston,Massachusetts,2134"),
        (
            "Mailing City,Site Address,Site City,Site State,Site Zip",
            "X,9 Elm St,Allston,MA,21341234",
        ),
        ("Address,City/State/Zip", '9 Elm St,"Allston, MA 02134"'),
        ("Street Number,Street Name,City,State,Zip", "9,Elm St,Allston,ma,2134.0"),
        ("Location", '"9 Elm St\nAllston, MA 02134"'),
        ("Full Address,City", '"9 Elm St, Allston, MA 02134",Allston'),
        ("Where to find it", '"9 Elm St, Allston, MA 02134"'),
    ],
)
def test_an_address_in_any_columns(save, header, row):
    frame = read_sites(save(f"Name,{header}\nA,{row}\n"), need_coordinates=False).frame
    assert frame[["street", "city", "state", "zip"]].to_numpy().tolist() == [
        ["9 Elm St", "Allston", "MA", "02134"]
    ]


def test_rows_of_other_states_are_set_aside_or_filtered(save, state):
    text = 'name,address,lat,lon\nA,"1 A St, Kelso, WA",46,-122\nB,"1 B St, Bend, OR",44,-121\n'
    assert "1 of 2 rows far outside the state (row 3)" in read_sites(save(text), state).notes[0]
    assert read_sites(save(text, where={"state": "or"})).frame["name"].tolist() == ["B"]
