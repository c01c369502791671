"""Small inputs that once gave a wrong verdict, or a message that led to one."""

from pathlib import Path

import pandas as pd
import pytest

CASES = Path(__file__).with_name("cases")


@pytest.fixture(scope="module")
def workdir(tmp_path_factory):
    return tmp_path_factory.mktemp("cases")


@pytest.fixture
def case(command, monkeypatch, workdir, tmp_path):
    """Run a command in a case's folder. `said` is its notes and warnings, or its failure."""
    monkeypatch.setattr("takeback.report.write.write_for_readers", lambda *_, **__: None)

    def run(number, line, *more, code=0):
        monkeypatch.chdir(next(CASES.glob(f"{number:02}-*")))
        folders = ["--workdir", workdir, "--out", tmp_path / "out"]
        found = command(*line.split(), *more, *folders, "--json", code=code).json
        said = [*found["notes"], *found["warnings"]] if "notes" in found else [str(found)]
        return found | {"said": "\n".join(said), "folder": tmp_path / "out"}

    return run


def missed(summary):
    return {each["place"]: each["found"] for each in summary["violations"]}


def sites_of(summary):
    return pd.read_csv(Path(summary["folder"], "sites.csv"), encoding="utf-8-sig")


SETTINGS = ["--set", 'sites.file.where={"Takes TVs"="yes"}', "--set"]
SETTINGS += ["sites.file.columns.name=Operator"]


@pytest.mark.parametrize(
    "words",
    [
        ["--sites", "sites.csv", *SETTINGS],
        ["--set", "sites.file=sites.csv", *SETTINGS],
        [*SETTINGS, "--set", "sites.file=sites.csv"],
    ],
)
def test_settings_apply_however_the_file_is_named(case, words):
    found = case(1, "check study.toml", *words, code=3)
    assert (missed(found), sites_of(found)["name"].tolist()) == ({"Spokane": 0}, ["Alder Reuse"])


@pytest.mark.parametrize(
    ("table", "warned"),
    [("right", None), ("zero", "row 3: barred, as a zero"), ("metres", "probably meters")],
)
def test_distances_are_held_against_the_straight_line(case, table, warned):
    found = case(2, f"check study.toml --set distances.area_site={table}.csv", code=3)
    assert list(missed(found).values()) == [0.6]
    assert [warned in each for each in found["warnings"]] == [True] * bool(warned)


def test_a_routers_mark_is_no_distance(case):
    found = case(2, "evaluate study.toml --set distances.area_site=sentinel.csv", code=3)
    assert "row 3: barred, as the router marks no route" in found["said"]


def test_a_pair_with_no_route_is_not_estimated(case):
    assert list(missed(case(3, "check study.toml", code=3)).values()) == [0.6]


def test_names_under_any_heading(case):
    found = case(4, "check sample --sites sites.csv", code=3)
    assert sites_of(found)["name"].tolist() == ["Alder Depot", "Birch Repair", "Cedar Thrift"]
    assert found["unlocated_sites"] == ["Dogwood Yard (row 5)"]
    assert "Dogwood Yard" in found["warnings"][0]


def test_a_county_that_the_position_denies(case):
    (warning,) = case(5, "check sample --sites sites.csv", code=3)["warnings"]
    assert "Birch Depot (row 3) states Spokane but lies in Pierce" in warning


@pytest.mark.parametrize(
    ("file", "count"), [("site-status", 1), ("landfill-status", 1), ("words", 2)]
)
def test_closed_sites_are_closed(case, file, count):
    found = case(6, f"check study.toml --sites {file}.csv --strict", code=3)
    assert (found["open_sites"], missed(found)) == (count, {"Spokane": 0})
    assert "'Closed'" in found["said"]


@pytest.mark.slow
def test_a_list_that_is_all_active_says_how_to_free_it(case):
    line = "solve study.toml --sites all-active.csv"
    held = case(6, line)
    assert held["open_sites"] == 4
    assert 'sites.file.statuses = {"Active" = "candidate"}' in held["warnings"][0]
    freed = case(6, line, "--set", 'sites.file.statuses = {"Active" = "candidate"}', "--strict")
    assert freed["open_sites"] == 2
    assert held["total_cost_usd"] - freed["total_cost_usd"] == pytest.approx(4800, abs=5)


@pytest.mark.parametrize("file", ["sites.kml", "sites.kmz", "rows.json", "esri.json", "table.html"])
def test_ordinary_formats(case, file):
    found = case(7, f"check sample --sites {file} --strict", code=3)
    assert sites_of(found)[["name", "county"]].to_numpy().tolist() == [
        ["Alder Depot", "King"],
        ["Birch Depot", "Spokane"],
        ["Cedar Depot", "Yakima"],
    ]


def test_addresses_alone_are_told_of_the_option(case):
    said = case(8, "check sample --sites addresses.csv", code=2)["said"]
    assert "addresses but no coordinates" in said
    assert "--geocode census" in said


@pytest.mark.slow
def test_a_matrix_is_read(case):
    assert "read as kilometers" in case(8, "check study.toml")["warnings"][0]
    found = case(8, "evaluate study.toml --set distances.area_site.unit=km --strict --gap 0.5")
    assert found["mean_distance_km"] == pytest.approx(0.6 * 1.9 + 0.4 * 1.7)


def test_the_geocoders_own_answer_is_read(case):
    found = case(8, "check sample --sites geocoded.csv", code=3)
    assert sites_of(found)[["county", "located_by"]].to_numpy().tolist() == [
        ["King", "census"],
        ["Spokane", "census_inexact"],
    ]
    assert found["unlocated_sites"] == ["300 Model Rd, Yakima (3, row 3)"]


def test_planning_regions_are_explained_once(case, shared):
    said = case(8, "build connecticut.toml --mirror", shared / "census", code=2)["said"]
    assert "planning regions, which replaced Connecticut" in said
    assert "eight former counties" in said
    assert "does not name one county" not in said


@pytest.mark.slow
def test_only_counties_with_residents_are_farthest(command, monkeypatch, workdir):
    monkeypatch.chdir(next(CASES.glob("10-*")))
    shown = command("evaluate", "study.toml", "--workdir", workdir, "--gap", 0.5).out.split(
        "Farthest"
    )[1]
    assert "Spokane" in shown
    assert "Adams" not in shown


def test_towns_stacked_on_one_point(case):
    (warning,) = case(11, "check sample --sites sites.csv --set law=county", code=3)["warnings"]
    assert [f"(row {row})" in warning for row in range(2, 7)] == [True] * 4 + [False]


def test_distances_by_name(case):
    assert "gives 4 of 4 pairs" in case(12, "check study.toml --strict")["said"]


@pytest.mark.parametrize("table", ["routes", "routes-as-advised"])
def test_areas_are_never_matched_by_a_guessed_number(case, table):
    said = case(13, f"check study.toml --set distances.area_site={table}.csv", code=2)["said"]
    assert "Add an area_id column" in said
    assert "remove" not in said.lower()


def test_the_advice_on_area_ids_gives_the_right_verdict(case, tmp_path):
    rows = ["1,47.61,-122.33,9500", "2,47.66,-117.42,300", "3,47.25,-122.45,200"]
    (tmp_path / "areas.csv").write_text("\n".join(["OBJECTID,lat,lon,population", *rows]))
    advised = ["--set", f"region.areas={tmp_path / 'areas.csv'}"]
    advised += ["--set", "region.areas.columns.area_id=OBJECTID"]
    folder = case(13, "check study.toml --strict", *advised)["folder"]
    assert pd.read_csv(folder / "compliance.csv")["found"].tolist() == [0.95]


def test_a_site_in_a_county_without_areas_is_kept(case):
    found = case(14, "check study.toml --strict")
    assert found["open_sites"] == 3
    assert "none in 'Yakima'" in found["said"]


@pytest.mark.parametrize(
    ("file", "count", "unlocated"),
    [("sites.js", 2, []), ("overpass.json", 2, []), ("nan.geojson", 1, ["Birch Depot (row 2)"])],
)
def test_kinds_of_json(case, file, count, unlocated):
    found = case(15, f"check sample --sites {file}", code=3)
    assert (found["candidate_sites"], found["unlocated_sites"]) == (count, unlocated)


def test_a_location_allocation_run(case):
    found = case(16, "check sample --sites facilities.csv --strict", code=3)
    assert sites_of(found)["open"].tolist() == [True, True, False]


def test_strict_turns_a_warning_into_exit_2_and_writes_nothing(command, study):
    sites = study.with_name("sites.csv")
    assert command("solve", study, "--strict", "--out", "clean", "--json").json["warnings"] == []
    sites.write_text(sites.read_text() + "w3,West three,,,West,existing\n")
    for out in ("doubted", "doubted", "clean"):
        assert "West three" in command("solve", study, "--strict", "--out", out, code=2).err
    assert not Path("doubted").exists()
    shown = command("solve", study, "--out", "doubted")
    assert "West three" in shown.out[-400:]
    # An up-to-date result is still held to it.
    assert "West three" in command("run", study, "--strict", "--out", "doubted", code=2).err


@pytest.mark.slow
def test_a_real_list_raises_no_false_alarm(command, shared):
    sites = shared / "washington" / "candidate_sites.csv"
    words = ["check", "washington", "--sites", sites, "--mirror", shared / "census", "--json"]
    assert command(*words, "--set", "law=county", "--strict").json["compliant"]
    # Edgewood has no site, and some rows say nothing of where they are.
    (warning,) = command(*words, code=3).json["warnings"]
    assert warning.count(";") == 6
