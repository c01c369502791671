"""Each command's report, on studies that solve at once."""

from dataclasses import replace

import pytest

import takeback
from takeback.report.pages import page_of
from takeback.results import sentences
from takeback.results.units import dollars, restated


def figures_of(output):
    return {path.stem for path in (output.folder / "figures").glob("*.svg")}


def test_check_names_what_is_unmet(small_study, tmp_path, words_of):
    check = takeback.check(small_study, workdir=tmp_path)
    words = words_of(check)
    assert "Short of sites: the county of East." in words
    assert words.count('<li class="unmet">') == words.count('<li class="met">') == 1
    assert figures_of(check) == {"compliance", "map"}


def test_a_near_miss_of_coverage_is_not_rounded_up(small_result):
    rules = small_result.tables["compliance"].head(1)
    rules = rules.assign(rule="coverage", required=0.95, found=0.949999, met=False)
    page = page_of(replace(small_result, tables=small_result.tables | {"compliance": rules}))
    (verdict,) = next(each for each in page.sections if each.verdicts).verdicts["Whole network"]
    assert (verdict.tally, verdict.standing) == ("94.99% are", "unmet")


def test_evaluate_shows_what_losing_a_site_costs(small_study, tmp_path, words_of):
    overrides = {"sites.force_open": ["east"]}
    result = takeback.evaluate(small_study, workdir=tmp_path, overrides=overrides)
    assert f"{result.tables['site_losses']['extra_cost_usd'].max():,.0f}" in words_of(result)
    assert {"site_losses", "map"} <= figures_of(result)


def test_compare(tmp_path, words_of):
    compared = takeback.compare("example", workdir=tmp_path)
    assert all(each in words_of(compared) for each in sentences.comparison(compared.summary))
    assert figures_of(compared) == {"cost", "co2", "extra_cost", "extra_co2"}


@pytest.mark.parametrize(("bound", "doubted"), [(990, True), (1_001, False)])
def test_a_difference_within_the_gaps_is_said_to_be(bound, doubted):
    def plan(usd, bound):
        totals = {"total_cost_usd": usd, "total_co2_kg": 0, "objective": usd, "bound": bound}
        return totals | {"minimised": "cost"}

    words = sentences.difference(plan(1_007, bound), plan(1_000, 990))
    assert words.startswith("costs $7 a year more")
    assert words.endswith("within the solves' gaps") == doubted


def test_pareto(small_study, tmp_path, words_of):
    overrides = {"sites.fixed_cost_usd": 1e6, "law": "none"}
    front = takeback.pareto(small_study, points=3, workers=1, workdir=tmp_path, overrides=overrides)
    assert f"costs {dollars(front.rows['usd_per_further_tonne'][1])} for each" in words_of(front)
    assert figures_of(front) == {"front", "steps"}


def test_a_front_of_one_point(tmp_path, words_of):
    overrides = {"primary.force_closed": ["primary_1", "primary_2"]}
    front = takeback.pareto("example", points=2, workdir=tmp_path, overrides=overrides)
    assert "nothing to trade" in words_of(front)


def test_robust_with_a_budget_that_has_no_plan(tmp_path, words_of):
    overrides = {
        "uncertainty.capacity": 0.5,
        "uncertainty.trips": 0.2,
        "primary.capacity_share": 0.4,
    }
    robust = takeback.robust(
        "example", gamma=[0, "full"], workers=1, workdir=tmp_path, overrides=overrides
    )
    assert list(robust.rows["status"]) == ["optimal", "infeasible"]
    assert restated(robust.rows["reason"][1]) in words_of(robust)
    assert figures_of(robust) == {"price", "risk"}


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    axes = {"primary.capacity_share": [0.1, 0.8], "sites.fixed_cost_usd": [100, 200]}
    return takeback.sweep("example", grid=axes, workers=1, workdir=tmp_path_factory.mktemp("grid"))


def test_a_grid_with_infeasible_rows(grid, words_of):
    words = words_of(grid)
    assert "4 scenarios were tried, and 2 have no plan." in words
    assert "cheapest is with primary.capacity_share = 0.8 and sites.fixed_cost_usd = 100" in words
    assert restated(grid.rows["reason"][0]) in words
    drawing = (grid.folder / "figures" / "cost_grid.svg").read_text(encoding="utf-8")
    assert drawing.count("no plan") == 2


def test_a_sweep_with_no_plan_at_all(tmp_path, words_of):
    axes = {"primary.capacity_share": [0.1]}
    sweep = takeback.sweep("example", grid=axes, workers=1, workdir=tmp_path)
    assert "No plan was found." in words_of(sweep)
    assert not figures_of(sweep)


def test_states_are_ranked_by_cost_for_each_resident(grid):
    solved = {key: value for key, value in grid.summary["rows"][-1].items() if "." not in key}
    rows = [
        solved
        | {"scenario": f"base State {n}", "family": "base", "region.state": f"State {n}"}
        | {"total_cost_usd": 100.0 * n + 1, "population": 100 * n * n}
        for n in range(1, 52)
    ]
    page = page_of(replace(grid, summary=grid.summary | {"rows": rows}))
    assert page.answer[0] == "Net cost runs from $0.02 to $1.01 a resident a year."
    assert "The cheapest is “State 51”; the costliest is “State 1”." in page.answer


def test_assess_answers_four_questions_and_ranks_assumptions(small_study, tmp_path):
    sourced = ("products", "travel", "landfill", "primary", "processes", "secondary")
    overrides = {f"basis.{key}": {"sourced": "For fewer solves"} for key in sourced}
    assessed = takeback.assess(small_study, workers=1, workdir=tmp_path, overrides=overrides)
    sections = page_of(assessed).sections
    assert [each.text[0] for each in sections[:4]] == [
        a for _, a in sentences.answers(assessed.summary)
    ]
    assert "the assumed carbon price" in sections[3].text[0]
    assumptions = next(each for each in sections if each.anchor == "assumptions")
    assert dollars(assessed.summary["usd_per_tonne_avoided"]) in assumptions.text[0]
    assert {"tornado", "abatement", "route_cost", "route_co2"} <= figures_of(assessed)


def test_assess_where_no_co2_is_avoided(tmp_path):
    assessed = takeback.assess("example", workers=1, workdir=tmp_path, save=False)
    page = page_of(assessed)
    assert "tornado" not in page.charts
    assert page.tiles[-1].value == "None"


def test_paper_shows_both_sets_of_rates(tmp_path, words_of):
    paper = takeback.paper(workdir=tmp_path)
    words = words_of(paper)
    assert paper.summary["rates_note"] in words
    assert words.count(">57,978<") == 2
    assert figures_of(paper) == {"cost_difference", "co2_difference"}
