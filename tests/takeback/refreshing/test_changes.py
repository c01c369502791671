"""What `refresh` redoes, and what it says."""

import pytest

import takeback
from takeback.refreshing.changes import survey_changes, total_changes
from takeback.stages.snapshots.state import Site, Survey, Totals
from tests.pipeline.sources.servers import Published
from tests.takeback.refreshing import world
from tests.takeback.refreshing.office import NEW_DEPOT


def names(rows):
    return [row["name"] for row in rows]


def test_a_first_refresh_merges_the_lists_and_credits_them_but_shows_no_token(new_office):
    world.write_study(new_office.folder, new_office.server.url(), world.MORE_LISTS)
    ended = new_office.takeback("refresh", "--verbose", draw=True)
    assert (ended.code, ended.json["changed"], ended.json["first"]) == (0, True, True)
    assert "\x1b" not in ended.log and "\r" not in ended.log
    sources = takeback.load(new_office.result).sites.set_index("name")["source"]
    assert len(sources) == 12
    assert list(sources[["Hill depot", "Mill", "Bring bay"]]) == ["depots; portal", "layer", "map"]
    report = (new_office.result / "report.html").read_text(encoding="utf-8")
    for credit in ("Depot Office", "Layer Agency", "Portal County", "Map Makers"):
        assert credit in report

    written = [path.read_bytes() for path in new_office.folder.rglob("*") if path.is_file()]
    sent = "".join(str(asked.headers) for asked in new_office.server.asked)
    for token in world.TOKENS.values():
        assert token in sent
        assert token not in ended.out + ended.log
        assert not any(token.encode() in content for content in written)


def test_unchanged_sources_are_neither_downloaded_nor_solved_again(office):
    written = (office.result / "summary.json").stat().st_mtime_ns
    found = office.refresh()
    assert (found["changed"], found["solved"]) == (False, False)
    assert [found["snapshot"]] == office.snapshots()
    assert (office.result / "summary.json").stat().st_mtime_ns == written
    answers = zip(office.server.asked, office.server.statuses, strict=True)
    not_sent = {asked.path for asked, status in answers if status == 304}
    assert not_sent == {world.AREAS, world.COUNTIES, world.CITY_LIMITS, world.DEPOTS}


def test_every_kind_of_change_is_told_once(office):
    before = takeback.load(office.result).summary
    moved = "d2,Hill depot,47.61,-121.60"
    office.publish_depots(moved, "d3,Brook depot,47.80,-121.90", *world.DEPOT_ROWS[3:], NEW_DEPOT)
    office.server.routes[world.PORTAL].rows[0]["latitude"] = "47.6101"
    office.server.routes[world.CITY_PEOPLE] = Published(world.city_people(cedar=10_001))
    found = office.refresh()
    after = takeback.load(office.result).summary

    assert (found["changed"], found["solved"], len(found["sources_changed"])) == (True, True, 3)
    assert names(found["sites_added"]) == ["New depot"]
    assert names(found["sites_removed"]) == ["Alder depot"]
    assert [row["moved_km"] for row in found["sites_moved"]] == [pytest.approx(1.112, abs=1e-3)]
    assert [row["name_before"] for row in found["sites_edited"]] == ["Creek depot"]
    assert [(row["city"], row["required"]) for row in found["cities_crossed"]] == [("Cedar", 1)]
    assert [row["place"] for row in found["rules_newly_unmet"]] == ["Alder", "Cedar"]
    for change, total in (("cost_change_usd", "total_cost_usd"), ("co2_change_kg", "total_co2_kg")):
        assert found[change] == pytest.approx(after[total] - before[total], abs=0.01)
        assert found[change] != 0
    words = "\n".join(found["changes"])
    assert "1 site removed: Alder depot (Alder)." in words
    assert "Cedar, with 10,001 people, needs 1 site where it needed 0" in words
    assert "2 rules newly unmet: Alder: the city rule needs 1 site, found 0;" in words

    assert office.takeback("check").json["violations"] == found["rules_newly_unmet"]
    again = office.start("refresh").wait()
    assert again.out.startswith("Nothing has changed.\n")


def test_an_edit_to_the_study_or_its_own_list_is_a_change(office):
    office.edit("two.toml", "fixed_cost_usd = 900", "fixed_cost_usd = 950")
    found = office.refresh()
    assert found["settings_changed"] == [
        {"key": "sites.fixed_cost_usd", "before": 900, "value": 950}
    ]
    assert found["cost_change_usd"] > 0
    assert len(list(office.folder.glob("data_processed/*/sites.parquet"))) == 1

    office.edit("mine.csv", "m3,My shed,47.1,-121.3\n", "")
    found = office.refresh()
    assert [row["source"] for row in found["sources_changed"]] == ["mine.csv"]
    assert names(found["sites_removed"]) == ["My shed"]


def test_a_change_that_leaves_the_tables_alone_costs_no_solve(office):
    office.server.routes[world.CITY_PEOPLE] = Published(world.city_people().replace(b"\n", b"\r\n"))
    found = office.refresh()
    assert (found["changed"], found["solved"], found["cost_change_usd"]) == (True, False, 0)


def test_moving_the_folder_is_no_change(office, tmp_path):
    moved = office.copy_to(tmp_path / "moved")
    assert not moved.refresh(study=moved.folder / "two.toml")["changed"]


def test_a_run_between_refreshes_does_not_swallow_the_news(office):
    office.edit("mine.csv", "My shed,47.1", "My shed,47.2")
    assert office.takeback("run").code == 0
    found = office.refresh()
    assert (names(found["sites_moved"]), found["solved"]) == (["My shed"], False)


@pytest.mark.parametrize("edited", [False, True])
def test_a_first_refresh_compares_with_an_earlier_run(new_office, edited):
    assert new_office.takeback("run").code == 0
    new_office.add_a_depot()
    if edited:
        new_office.edit("mine.csv", "m3,My shed,47.1,-121.3\n", "")
    found = new_office.refresh()
    assert (found["first"], names(found["sites_added"])) == (False, ["New depot"])
    assert names(found["sites_removed"]) == ["My shed"] * edited
    # The run can be kept as a snapshot only while its own list is as it was.
    assert len(new_office.snapshots()) == (1 if edited else 2)


def test_python_gets_the_same_answer(tmp_path, monkeypatch):
    monkeypatch.setattr("takeback.report.write.write_report", lambda _, folder: None)
    first, second = (takeback.refresh("example", workdir=tmp_path) for _ in range(2))
    assert (first.changed, second.changed, str(second)) == (True, False, "Nothing has changed.")
    assert takeback.load(second.folder).summary["total_cost_usd"] == first.summary["total_cost_usd"]
    with pytest.raises(takeback.InputError, match="neither snapshot nor save"):
        takeback.refresh("example", workdir=tmp_path, save=False)


def survey(*sites):
    common = {"lon": -120, "county": "", "city": "", "status": "candidate"}
    listed = [Site(site_id=id_, name=name, lat=lat, **common) for id_, name, lat in sites]
    return Survey(sites=listed, cities={}, unmet=[], counts={})


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ([("7", "Hall", 47), ("1", "Chain", 46), ("2", "Chain", 45)], {}),
        ([("9", "Hall", 47.1), ("2", "Chain", 46), ("3", "Chain", 45)], {"sites_moved": 1}),
        (
            [("1", "Hall", 47), ("2", "Chain", 45), ("3", "Chain", 46.1)],
            {"sites_added": 1, "sites_removed": 1},
        ),
        (
            [("1", "Mill", 48), ("2", "Chain", 46), ("3", "Chain", 45)],
            {"sites_added": 1, "sites_removed": 1},
        ),
        ([("1", "Hall", 47), ("2", "Chain", 46.1), ("3", "Chain", 45)], {"sites_moved": 1}),
    ],
    ids=["renumbered", "made id", "another branch", "id used again", "a branch moves"],
)
def test_sites_are_followed_through_changes_of_id(after, expected):
    before = survey(("1", "Hall", 47), ("2", "Chain", 46), ("3", "Chain", 45))
    found = survey_changes(before, survey(*after))
    assert {key: len(rows) for key, rows in found.items() if rows} == expected


@pytest.mark.parametrize(("bound", "within"), [(99, True), (101, False)])
def test_a_change_smaller_than_the_gap_is_marked(bound, within):
    def totals(cost, bound):
        rest = {"total_co2_kg": 0, "open_sites": 1, "open_stand_in_sites": 0}
        return Totals(minimised="cost", objective=cost, bound=bound, total_cost_usd=cost, **rest)

    assert total_changes(totals(100, 98), totals(102, bound))["change_within_gap"] is within


def test_a_newer_vintage_is_noticed_with_the_cities_that_crossed(office):
    latest = [f"--set=region.{key}=latest" for key in ("city_population_year", "population_year")]
    office.refresh(*latest)
    people = {"Alder": 9_000, "Birch": 15_000, "Cedar": 11_000}
    rows = [f"162,53,0,{n},{name} city,1,{people[name]}" for n, name in enumerate(people, 1)]
    header = "SUMLEV,STATE,COUNTY,PLACE,NAME,ESTIMATESBASE2020,POPESTIMATE2025"
    newer = world.CITY_PEOPLE.replace("2024", "2025")
    office.server.routes[newer] = Published(world.site_list(*rows, header=header))

    found = office.refresh(*latest)
    assert [(row["city"], row["required"]) for row in found["cities_crossed"]] == [
        ("Alder", 0),
        ("Cedar", 1),
    ]
    assert "now counts the Census Bureau's estimates for July 2025" in found["changes"][0]
    assert office.takeback("run", *latest).json["populations"].endswith("July 2025")
    assert not office.refresh()["changed"]  # A study that names its vintage keeps it.
