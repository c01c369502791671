"""Keys in pounds and miles."""

from functools import reduce
from pathlib import Path

import pytest

import takeback
from takeback.study.figures import figures
from takeback.study.spellings import american

LB, MILE = 0.45359237, 1.609344


@pytest.mark.parametrize(
    ("given", "stored", "factor"),
    [
        ("supply.lb_per_person", "supply.kg_per_person", LB),
        ("sites.capacity_lb", "sites.capacity_kg", LB),
        (
            "sites.limits.a_lb.item_minimum_lb.laptop",
            "sites.limits.a_lb.item_minimum_kg.laptop",
            LB,
        ),
        ("primary.facilities.tacoma.capacity_lb", "primary.facilities.tacoma.capacity_kg", LB),
        ("landfill.cost_usd_per_lb", "landfill.cost_usd_per_kg", 1 / LB),
        ("landfill.co2_kg_per_lb", "landfill.co2_kg_per_kg", 1 / LB),
        ("landfill.co2_lb_per_lb", "landfill.co2_kg_per_kg", 1),
        ("secondary.gate_usd_per_lb.battery", "secondary.gate_usd_per_kg.battery", 1 / LB),
        ("travel.cost_usd_per_mile", "travel.cost_usd_per_km", 1 / MILE),
        ("travel.co2_lb_per_miles", "travel.co2_kg_per_km", LB / MILE),
        ("law.max_distance_miles", "law.max_distance_km", MILE),
        ("freight.to_primary_usd_per_tonne_mile", "freight.to_primary_usd_per_tonne_km", 1 / MILE),
        (
            "freight.to_primary_usd_per_ton_mile",
            "freight.to_primary_usd_per_tonne_km",
            1 / 1.459972,
        ),
    ],
)
def test_a_key_in_pounds_or_miles_replaces_the_inherited_one(given, stored, factor):
    settings = takeback.load_study("washington", {given: 3}).model_dump()
    assert reduce(dict.get, stored.split("."), settings) == pytest.approx(3 * factor)


def test_every_figure_reads_back_under_the_key_that_the_report_shows():
    study = takeback.load_study("washington", {"law.max_distance_km": 90, "sites.capacity_kg": 1e6})
    shown = {
        american(key)[0]: value * american(key)[1]
        for key, value, *_ in figures(study)
        if american(key)[0] != key
    }
    assert not [key for key in shown if {"kg", "km"} & set(key.replace(".", "_").split("_"))]
    assert shown["travel.cost_usd_per_mile"] == pytest.approx(0.725, abs=1e-4)
    again = takeback.load_study(study, {key: 2 * value for key, value in shown.items()})
    for before, after in zip(figures(study), figures(again), strict=True):
        doubled = american(before.key)[0] in shown
        assert after.value == pytest.approx(before.value * (1 + doubled))


def test_a_source_follows_either_spelling():
    Path("mine.toml").write_text(
        'extends = "sample"\ntravel.cost_usd_per_mile = 0.7\nsupply.lb_per_person = 2\n'
        '[basis]\n"supply.lb_per_person" = { sourced = "Our scales" }\n'
    )
    marks = {each.key: each.standing for each in figures(takeback.load_study("mine.toml"))}
    assert marks["supply.kg_per_person"] == "sourced"
    assert marks["travel.cost_usd_per_km"] == "assumed"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"sites.capacity_lb": 1, "sites.capacity_kg": 1},
            "sites.capacity_lb and sites.capacity_kg",
        ),
        (
            {"sites.capacity_kg": 1, "sites.capacity_lb": 1},
            "sites.capacity_kg and sites.capacity_lb",
        ),
        ({"sites.capacity_lb": "lots"}, "--set: sites.capacity_lb.*'lots'"),
        ({"sites.weight_lb": 1}, "sites.weight_lb: unknown key"),
        ({"assessment.carbon_price_usd_per_ton": 1}, "unknown key"),
    ],
)
def test_a_mistake_names_the_key_as_it_was_written(overrides, message):
    with pytest.raises(takeback.InputError, match=message):
        takeback.load_study("sample", overrides)


def test_a_grid_in_pounds_keeps_its_figures(study):
    grid = {"supply.lb_per_person": [1, 2]}
    rows = takeback.sweep(study, grid=grid, workers=1, save=False).rows
    assert list(rows["supply.lb_per_person"]) == [1, 2]
    assert list(rows["collected_kg"] / rows["population"]) == pytest.approx([LB, 2 * LB])
