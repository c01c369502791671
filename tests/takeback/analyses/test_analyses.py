"""The commands that solve many times, on a small study."""

from itertools import pairwise

import pytest

import takeback

QUICK = {"workers": 1, "save": False}


@pytest.mark.parametrize("model", ["system", "user"])
def test_the_front_has_no_dominated_point_and_prices_each_step(study, model):
    rows = takeback.pareto(study, points=5, model=model, **QUICK).summary["rows"]
    assert len(rows) >= 3
    for before, after in pairwise(rows):
        dollars = after["total_cost_usd"] - before["total_cost_usd"]
        tonnes = (before["total_co2_kg"] - after["total_co2_kg"]) / 1000
        assert min(dollars, tonnes) > 0
        assert after["usd_per_further_tonne"] == pytest.approx(dollars / tonnes)


def test_protection_costs_more_and_fails_less_as_the_budget_grows(study):
    rows = takeback.robust(study, gamma=[0, 1, 2.5, "full"], **QUICK).rows
    nominal = takeback.run(study, save=False).summary["objective"]
    assert rows["objective"][0] == pytest.approx(nominal)
    assert rows["price_of_robustness"].tolist() == pytest.approx(rows["objective"] - nominal)
    assert (rows["objective"].diff()[1:] > 0).all()
    assert rows["violation_rate"].is_monotonic_decreasing
    assert (rows["violation_rate"] <= rows["violation_bound"]).all()
    assert rows["any_violation_rate"].iloc[-1] == 0


def test_an_infeasible_scenario_is_a_row_with_its_reason(study):
    rows = takeback.sweep(study, grid={"primary.capacity_share": [0.3, 0.6]}, **QUICK).rows
    assert rows["status"].tolist() == ["infeasible", "optimal"]
    assert "primary processors can take" in rows["reason"][0]


def test_the_busiest_plant_is_held_to_a_share_of_its_base_load(study):
    def loads(**options):
        plants = takeback.run(study, save=False, **options).processors.query("tier == 'primary'")
        return plants["received_kg"]

    base, held = loads(), loads(overrides={"primary.busiest_held_to": 0.5})
    assert held[base.idxmax()] == pytest.approx(0.5 * base.max())


def test_a_projection_grows_the_mass_and_moves_it_to_flat_panels(study):
    def masses(**overrides):
        flows = takeback.run(study, save=False, overrides=overrides).tables["mass_flow"]
        return flows.groupby("product")["mass_kg"].sum()

    base = masses()
    later = masses(**{"supply.population_growth": 0.2, "supply.replaced_share": 0.5})
    assert later.sum() == pytest.approx(1.2 * base.sum())
    assert later["flat_tv"] == pytest.approx(1.2 * (base["flat_tv"] + base["crt_tv"] / 2))


def test_the_four_answers_follow_from_plain_runs(study):
    def run(**options):
        return takeback.run(study, save=False, **options).summary

    answers = takeback.assess(study, **QUICK)
    summary, base = answers.summary, run()
    assert summary["largest_cost_stage"] == "primary processing"
    lawless = run(overrides={"law": "none"})
    assert summary["law_costs_usd"] == pytest.approx(base["objective"] - lawless["objective"])
    assert summary["law_costs_usd"] > 2_000  # the one site in Middle County
    all_open = run(model="user", add=3)
    assert summary["optimisation_saves_usd"] == pytest.approx(
        all_open["total_cost_usd"] - base["total_cost_usd"], abs=1e-3
    )

    def usd_per_tonne(plan):
        mass_kg = plan["collected_kg"]
        return (
            1e3
            * (plan["total_cost_usd"] - 0.1 * mass_kg)
            / (0.022 * mass_kg - plan["total_co2_kg"])
        )

    assert summary["usd_per_tonne_avoided"] == pytest.approx(usd_per_tonne(base))
    swings = answers.tables["sensitivity"].set_index(["figure", "product"])
    dearer = run(overrides={"sites.fixed_cost_usd": 2400 * 1.25})
    assert swings.loc[("sites.fixed_cost_usd", "all"), "usd_per_tonne_if_high"] == pytest.approx(
        usd_per_tonne(dearer), rel=1e-3
    )
    routes = answers.tables["routes"].query("product == 'desktop'").set_index("route")
    assert routes["cheapest"].idxmax() == "landfill"
    assert routes["cleanest"].idxmax() == "manual"


def test_recycled_devices_match_the_whole_device_factors_of_warm(study):
    """With no reuse, no separation loss and no transport, only WARM's own figures are left."""
    lossless = {f"{tier}.resale_fraction": 0 for tier in ("sites", "primary")}
    for process in ("manual", "automated"):
        lossless[f"processes.{process}.efficiency"] = 1
        lossless[f"processes.{process}.processing_co2_kg_per_kg"] = 0.0105
    result = takeback.run(study, overrides=lossless, save=False)
    co2_kg = result.stages.query("component != 'transport'").groupby("product")["co2_kg"].sum()
    factor = co2_kg / result.tables["mass_flow"].groupby("product")["mass_kg"].sum()
    warm = {"desktop": -1.639, "laptop": -1.170, "flat_tv": -1.094, "crt_tv": -0.628}
    assert factor[list(warm)].to_dict() == pytest.approx(warm, abs=0.02)
