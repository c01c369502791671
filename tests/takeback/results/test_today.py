"""What a plan changes from today's network."""

from pathlib import Path

import pytest

import takeback
from takeback.results import sentences


def test_today_is_costed_as_evaluate_costs_it(study):
    plan = takeback.run(study, save=False)
    stands = takeback.evaluate(study, model="system", save=False)
    today = plan.summary["today"]
    for key in ("total_cost_usd", "total_co2_kg", "mean_distance_km", "open_sites"):
        assert today[key] == pytest.approx(stands.summary[key])
    nearer = plan.areas["distance_km"] < stands.areas["distance_km"] - 0.01
    assert today["residents_nearer"] == plan.areas["population"][nearer].sum() > 0
    assert set(plan.tables["site_changes"]["site_id"]) == {"w2", "m1", "e2"}
    assert today["rules_unmet"] == len(stands.summary["violations"]) == 1


def test_the_terminal_and_the_report_open_with_it(command, study):
    opening = command("run", study).out.splitlines()[1]
    assert opening.startswith("The plan opens 3 sites and keeps today's 2")
    page = Path("results/mine/report.html").read_text("utf-8")
    assert page.index("The plan opens 3 sites") < page.index("Taking back")


def test_where_todays_sites_cannot_take_the_load(study):
    summary = takeback.run(study, overrides={"sites.capacity_kg": 40_000}, save=False).summary
    assert "total_cost_usd" not in summary["today"]
    words = " ".join(sentences.changes(summary))
    assert "cannot do the job alone" in words
    assert "The drive gets shorter for 29,300 residents" in words


def test_where_todays_sites_cannot_reach_everyone(study):
    Path("km.csv").write_text("from,to,km\na1,w1,1\na2,w1,30\na3,m1,5\na4,e1,2\na5,e1,40\n")
    overrides = {"distances.area_site": "km.csv", "distances.missing_pairs": "bar"}
    result = takeback.run(study, overrides=overrides, save=False)
    assert "within reach of 300 residents" in result._repr_html_()


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"law": "none", "sites.add": 0}, "Nothing changes from today"),
        ({"sites.force_closed": ["w1"]}, "and closes 1 of today's 2"),
    ],
)
def test_nothing_or_a_closure(study, overrides, words):
    assert (
        words in sentences.changes(takeback.run(study, overrides=overrides, save=False).summary)[0]
    )
