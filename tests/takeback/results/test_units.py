"""Figures as people read them: in their units, rounded, and never flattering."""

import json
import random
from pathlib import Path

import pytest

import takeback
from takeback.results import units


def figure(words):
    """The number that words such as "−$3.88 million" stand for."""
    first, _, rest = words.replace("−", "-").replace("$", "").replace(",", "").partition(" ")
    return float(first.rstrip("%")) * {"mil": 1e6, "bil": 1e9}.get(
        rest[:3] if "illion" in rest else "", 1
    )


@pytest.mark.parametrize(
    ("form", "stored", "american", "metric"),
    [
        (units.dollars, 3_877_919, "$3.88 million", "$3.88 million"),
        (units.dollars, -999_600, "−$1.00 million", "−$1.00 million"),
        (units.dollars, 0.3, "$0.30", "$0.30"),
        (units.mass, 6_037_000, "13.3 million pounds", "6,040 t"),
        (units.mass, 0.45359237, "1 pound", "0.5 kg"),
        (units.co2, -4_801_100, "4,800 metric tons of CO2", "4,800 t of CO2"),
        (units.co2, 12, "0.012 metric tons of CO2", "12 kg of CO2"),
        (units.distance, 24.14016, "15.0 miles", "24.1 km"),
        (units.distance, 0.02, "0.01 miles", "0.02 km"),
        (units.rate, 0.5725, "$0.26 a pound", "$0.57 a kg"),
        (units.MASS, 6_037_000, "13,309,307", "6,037.0"),
        (units.CO2, -30, "−0.03", "−0.03"),
        (units.restated, "takes 1,671 kg", "takes 3,680 pounds", "takes 1,671 kg"),
        (
            units.restated,
            "999 kg of 1,000 kg",
            "2,202 pounds of 2,205 pounds",
            "999 kg of 1,000 kg",
        ),
        (units.restated, "CO2 cap by 150 t", "CO2 cap by 150 metric tons", "CO2 cap by 150 t"),
        (units.restated, "'5 km' is 367 km off", "'5 km' is 228 miles off", "'5 km' is 367 km off"),
    ],
)
def test_how_it_reads(form, stored, american, metric):
    assert form(stored) == american
    with units.reading("metric"):
        assert form(stored) == metric


def test_rounding_keeps_to_the_truth():
    draw = random.Random(0)
    for _ in range(2_000):
        amount, share = 10 ** draw.uniform(-1, 11), draw.uniform(0.001, 0.999)
        assert figure(units.dollars(amount)) == pytest.approx(amount, rel=0.05)
        assert figure(units.tons(amount)) == pytest.approx(amount / 1000, rel=0.5)
        assert figure(units.covered(share)) <= 100 * share
        assert figure(units.distance(amount, up=True)) >= amount / 1.609344 - 1e-4
        assert figure(units.DISTANCE_AT_MOST(amount)) >= amount / 1.609344 - 1e-4
        fraction = 10 ** draw.uniform(-5.99, 0)
        assert figure(units.gap(fraction)) >= 100 * fraction * (1 - 1e-6)
        pair = [amount, amount + 1 + share * amount / 1e4]
        assert len({units.dollars(each, units.digits_apart(pair)) for each in pair}) == 2


def test_only_a_gap_within_the_tolerance_is_optimal():
    gaps = [units.gap(each) for each in (0, 9e-7, 1.1e-6, 1e-4, None)]
    assert gaps == ["optimal", "optimal", "0.0002%", "0.01%", "unknown"]


def test_other_units_rewrite_the_report_and_solve_nothing(command, study):
    def stored():
        paths = [*Path("results").glob("*/*.csv"), *Path("results").glob("*/*.parquet")]
        summary = json.loads(Path("results/mine/summary.json").read_bytes())
        return {path: path.read_bytes() for path in paths}, summary | {"seconds": None}

    assert " miles to their site" in command("run", study).out
    before, ran = stored(), command("run", study, "--units", "metric")
    assert "Solving" not in ran.err
    assert " km to their site" in ran.out
    assert " km to their site" in Path("results/mine/report.html").read_text("utf-8")
    assert stored() == before
    assert " miles to their site" in takeback.load("results/mine")._repr_html_()
    assert " km to their site" in takeback.run(study, units="metric")._repr_html_()
    with pytest.raises(takeback.InputError, match='"us" or "metric"'):
        takeback.run(study, units="furlongs")
