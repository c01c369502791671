"""The worked example, beside Tables 2 and 3 of the paper."""

import pytest

import takeback

# Fixed cost, revenue, total cost, offset and total CO2.
TABLES = {
    ("BCS", "system"): (200, 2471, 57978, 4481, 50413),
    ("BCS", "user"): (400, 2471, 59493, 4481, 54461),
    ("TCS-80", "system"): (400, 2471, 58257, 4481, 51737),
    ("TCS-80", "user"): (400, 2471, 59493, 4481, 54461),
    ("TCS-40", "system"): (500, 2471, 62485, 4481, 58238),
    ("TCS-40", "user"): (500, 2471, 62485, 4481, 58238),
    ("PMS-1", "system"): (200, 3115, 61040, 6080, 53598),
    ("PMS-1", "user"): (400, 3115, 62555, 6080, 57646),
    ("PMS-2", "system"): (200, 2793, 59509, 5280, 52006),
    ("PMS-2", "user"): (400, 2793, 61024, 5280, 56054),
}


def assert_published(row, published):
    fixed, revenue, cost, offset, co2 = published
    assert row["fixed_cost_usd"] == pytest.approx(fixed, abs=1e-9)
    assert (row["total_cost_usd"], row["total_co2_kg"]) == pytest.approx((cost, co2), rel=2e-4)
    assert row["revenue_usd"] == pytest.approx(revenue, rel=2.1e-3)
    assert row["offset_co2_kg"] == pytest.approx(offset, rel=1e-3)


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
def test_the_example_is_the_base_case(solver):
    result = takeback.run("example", solver=solver, save=False)
    assert_published(result.summary, TABLES["BCS", "system"])


def test_all_ten_rows_match_with_the_fitted_rates_and_not_with_the_printed(command):
    document = command("paper", "--json").json
    assert [(row["scenario"], row["model"]) for row in document["rows"]] == list(TABLES)
    for fitted, printed, published in zip(
        document["rows"], document["printed_rows"], TABLES.values(), strict=True
    ):
        assert_published(fitted, published)
        assert 1.014 < printed["total_cost_usd"] / published[2] < 1.023


def test_the_first_plant_takes_557_kg_at_forty_percent():
    """The paper makes it all product 1. At the printed rates that is dearer, by $1.29."""
    limited = {"primary.capacity_share": 0.4}
    only_product_1 = {"primary.limits.primary_1.item_capacity_kg.product_2": 0}
    ours, theirs = (
        takeback.run("example", overrides=each, save=False)
        for each in (limited, limited | only_product_1)
    )
    for result in (ours, theirs):
        assert result.processors["received_kg"][0] == pytest.approx(557, abs=0.5)
    dearer_usd = theirs.summary["objective"] - ours.summary["objective"]
    assert dearer_usd == pytest.approx(1.29, abs=0.005)


def test_compare_gives_the_price_of_free_choice(command):
    document = command("compare", "example", "--json").json
    assert [row["model"] for row in document["rows"]] == ["system", "nearest", "user"]
    system, _, user = document["rows"]
    assert_published(system, TABLES["BCS", "system"])
    assert_published(user, TABLES["BCS", "user"])
    assert document["free_choice_cost_usd"] == user["total_cost_usd"] - system["total_cost_usd"]
    assert document["free_choice_co2_kg"] == user["total_co2_kg"] - system["total_co2_kg"]
