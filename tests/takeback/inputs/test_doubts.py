"""A guess is a warning where the verdict or the plan rests on it, and nowhere else."""

from pathlib import Path

import pytest

import takeback
from takeback.study.layers import nested, parse_assignments
from tests.pipeline.sources.servers import SocrataDataSet, serve

HEADER = "site_id,name,lat,lon,county,status,located_by"
LAWFUL = ["w,Wes,47,-122,West,,", "m,Mid,47,-121,Middle,,", "e,Eas,47,-120,East,,"]


@pytest.fixture
def warnings(study):
    """Those of `check` on these rows, with these keys, in which "__" stands for a dot."""

    def check(*rows, verb=takeback.check, **keys):
        Path("list.csv").write_text("\n".join([HEADER, *rows]))
        overrides = {key.replace("__", "."): value for key, value in keys.items()}
        return verb(study, sites="list.csv", overrides=overrides, save=False).summary["warnings"]

    return check


def test_a_rule_met_only_by_an_approximate_position_names_the_site(warnings):
    rough = "r,Rough,47,-121.01,Middle,,zip"
    assert warnings(*LAWFUL, rough) == []
    (warning,) = warnings(LAWFUL[0], rough, LAWFUL[2])
    assert "(located by zip): county of Middle (Rough)." in warning
    coverage = [{"share": 1, "within_miles": 25}]
    (warning,) = warnings(LAWFUL[0], rough, LAWFUL[2], law="none", law__coverage=coverage)
    assert "(Rough)" in warning


def test_one_site_listed_twice_does_not_quietly_count_twice(warnings):
    twin = "w2,WES,47,-122,West,,"
    assert warnings(*LAWFUL, twin) == []
    assert "(WES)" in warnings(*LAWFUL, twin, law__min_sites=4)[0]


def test_a_row_without_a_position_matters_where_its_county_has_no_site(warnings):
    assert warnings(*LAWFUL[:2], "x,Lost,,,West,,", "y,Shut,,,East,Closed,") == []
    assert "answer: Lost." in warnings(*LAWFUL[:2], "x,Lost,,,East,,")[0]


def test_candidates_are_not_open_because_the_existing_site_has_no_position(study, warnings):
    warnings(*LAWFUL, "x,Lost,,,West,existing,")
    assert takeback.check(study, sites="list.csv", save=False).summary["open_sites"] == 0


@pytest.mark.parametrize(
    ("row", "keys", "said"),
    [
        ("x,New,47.1,-122,West,Planned,", {}, "New counted as open, though listed as 'Planned'"),
        ("x,Far,47.1,-122,East,,", {}, "Far (row 5) states East but lies among the areas of West"),
        ("x,Typo,47.1,-121,Midle,,", {}, "Did you mean 'Middle'?"),
        ("", {"sites__force_closed": ["n"]}, "names no listed site: 'n'"),
        ("", {"supply__year": 2040}, "supply.year changes nothing"),
        ("", {"sites__capacity_kg": 9, "sites__capacity_share": 1}, "capacity_kg is not"),
        ("", {"primary__file": "list.csv"}, "takes the place of primary.facilities"),
    ],
)
def test_what_is_overruled_is_said(warnings, row, keys, said):
    (warning,) = warnings(*LAWFUL, row, **keys)
    assert said in warning


def test_a_road_rule_that_rests_on_a_pair_left_out(warnings):
    Path("km.csv").write_text("from,to,km\na1,w,1\na2,w,30\na3,m,1\na4,e,1\n")
    keys = {"distances__area_site": "km.csv", "law__distance_measure": "road"}
    assert warnings(*LAWFUL, law__coverage=[{"share": 0.9, "within_km": 60}], **keys) == []
    (warning,) = warnings(*LAWFUL, law__coverage=[{"share": 0.99, "within_km": 60}], **keys)
    assert "pairs that km.csv leaves out" in warning


@pytest.mark.parametrize("verb", [takeback.run, takeback.check])
def test_a_live_list_that_is_all_active(warnings, verb, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    rows = [{"name": n, "lat": f"47.{n}", "lon": "-122", "status": "Active"} for n in "12"]
    with serve() as server:
        server.routes["/a.json"] = SocrataDataSet([row | {"county": "West"} for row in rows])
        source = {"kind": "socrata", "url": server.url("/a.json"), "credit": "Made up"}
        (warning,) = warnings(*LAWFUL, verb=verb, sites__sources__town=source)
        assert 'sites.sources.town.statuses = {"Active" = "candidate"}' in warning
        freed = source | {"statuses": {"Active": "candidate"}}
        assert warnings(*LAWFUL, verb=verb, sites__sources__town=freed) == []


def test_a_city_that_the_position_denies():
    rows = ["Near,47.76,-122.34,Seattle", "Far,47.25,-122.45,Spokane"]
    Path("list.csv").write_text("\n".join(["name,lat,lon,city", *rows]))
    summary = takeback.check("sample", sites="list.csv", save=False).summary
    (warning,) = summary["warnings"]
    assert warning.startswith("Far (row 3) states Spokane but lies in Tacoma")
    assert any("Near (row 2) states Seattle" in note for note in summary["notes"])


def test_a_result_reads_back_under_the_settings_of_another_list(study):
    takeback.check(study, out="out")
    settings = {"columns": {"name": "Operator"}, "where": {"TVs": "yes"}, "crs": "EPSG:2927"}
    overrides = {f"sites.file.{key}": value for key, value in settings.items()}
    summary = takeback.check(study, sites="out/sites.csv", overrides=overrides, save=False).summary
    assert (summary["candidate_sites"], summary["open_sites"]) == (6, 2)


@pytest.mark.parametrize(
    ("texts", "table"),
    [
        (["law=county", "law.min_sites=3"], {"law": {"extends": "county", "min_sites": 3}}),
        (["a.b=1", "a.b.tv=2"], {"a": {"b": {"default": 1, "tv": 2}}}),
        (["a.where={x=1}", "a.where={y=2}"], {"a": {"where": {"x": 1, "y": 2}}}),
        (
            ["distances.roads=http://127.0.0.1/a", "distances.roads.sheet=b"],
            {"distances": {"roads": {"url": "http://127.0.0.1/a", "sheet": "b"}}},
        ),
    ],
)
def test_two_settings_of_one_key_both_apply_in_either_order(texts, table):
    assert nested(parse_assignments(texts)) == nested(parse_assignments(texts[::-1])) == table
