"""A programme's own sites: lawful or not, their cost, and where to add."""

import csv
from pathlib import Path

import pytest
from pyproj import Geod

import takeback


def opened(result):
    return result.sites.query("open")["site_id"].tolist()


def solved(study, **overrides):
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    return takeback.run(study, overrides=dotted, save=False)


def test_check_lists_each_unmet_rule(command, study):
    rules = ["law.coverage=[{share=0.99, within_miles=15}]", "law.min_sites=3"]
    given = [word for rule in rules for word in ("--set", rule)]
    document = command("check", study, *given, "--json", code=3).json
    assert not document["compliant"]
    found = {each["rule"]: (each["required"], each["found"]) for each in document["violations"]}
    assert found == {
        "county": (1, 0),
        "coverage": (0.99, pytest.approx(110_000 / 119_300)),
        "min_sites": (3, 2),
    }
    assert "Middle" in document["violations"][0]["place"]


def test_a_plan_passes_check_and_evaluates_to_its_own_cost(command, study):
    planned = command("solve", study, "--out", "plan", "--json").json
    given = [study, "--sites", "plan/sites.csv", "--json"]
    assert command("check", *given).json["compliant"]
    evaluated = command("evaluate", *given, "--model", "system").json
    assert evaluated["total_cost_usd"] == pytest.approx(planned["total_cost_usd"])


def test_evaluate_costs_an_unlawful_network_as_it_stands(study):
    result = takeback.evaluate(study, save=False)
    assert opened(result) == ["w1", "e1"]
    assert not result.summary["compliant"]
    far_km = 1.417 * Geod(ellps="WGS84").inv(-120, 47.3, -120, 47.01)[2] / 1000
    east = result.counties.set_index("county").loc["East"]
    assert east["p95_distance_km"] == pytest.approx(far_km, rel=0.006)
    assert east["share_within_15_miles"] == pytest.approx(40 / 49)
    assert (result.tables["site_losses"]["extra_cost_usd"] > 0).tolist() == [True, True]


@pytest.mark.parametrize(
    ("add", "sites"), [("fewest", ["w1", "m1", "e1"]), (2, ["w1", "w2", "m1", "e1"])]
)
def test_existing_sites_stay_and_the_best_are_added(study, add, sites):
    assert opened(takeback.run(study, add=add, save=False)) == sites


def test_too_few_additions_name_what_is_missed(study):
    with pytest.raises(takeback.InfeasibleError, match=r"(?s)at least 1 new site, not 0.*Middle"):
        takeback.run(study, add=0, save=False)


def test_a_greatest_distance_opens_sites_that_do_not_pay(study):
    assert opened(solved(study, sites__fixed_cost_usd=1e6)) == ["w1", "m1", "e1"]
    result = solved(study, sites__fixed_cost_usd=1e6, law__max_distance_km=25)
    assert opened(result) == ["w1", "m1", "e1", "e2"]


def test_a_distance_table_replaces_straight_lines_and_gaps_are_estimated_or_barred(study):
    Path("km.csv").write_text("origin,destination,distance_km\na1,w1,500\na3,m1,7\n")
    result = solved(study, distances__area_site="km.csv")
    trips = result.assignments.set_index("area_id")
    assert trips.loc["a1", "site_id"] == "w2"
    assert trips.loc["a3", "distance_km"] == 7
    with pytest.raises(takeback.InfeasibleError, match="no site is allowed for 3 areas"):
        solved(study, distances__area_site="km.csv", distances__missing_pairs="bar")


def test_a_freight_table_replaces_straight_lines(study):
    Path("km.csv").write_text("from,to,miles\nwest,all,10\neast,all,10\n")
    flows = solved(study, distances__primary_secondary="km.csv").tables["flows_to_secondary"]
    assert flows["distance_km"].unique().tolist() == pytest.approx([16.09344])


@pytest.mark.parametrize("name", ["=HYPERLINK(1)", "+1+1", "-2+3", "@SUM(A1)", "'=1", "\uff1d1"])
def test_no_cell_is_a_formula_and_names_read_back(study, name):
    sites = study.with_name("sites.csv")
    sites.write_text(sites.read_text().replace("West one", f"'{name}"), encoding="utf-8")
    result = takeback.run(study, save=False).save("out", report=False)
    assert result.sites["name"][0] == name
    with Path("out/sites.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["name"] == f"'{name}"
    assert takeback.run(study, sites="out/sites.csv", save=False).sites["name"][0] == name
