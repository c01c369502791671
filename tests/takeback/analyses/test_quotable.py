"""`confidence`, the costs of rules and the fronts of access, against every choice of sites."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import takeback
from takeback.study.ranges import ranges

QUICK = {"workers": 1, "save": False}
SITES = 7
STUDY = """
name = "small"
region = { source = "files", areas = "areas.csv" }
supply.kg_per_person = 1
products.tv = { share = 1, composition = { metal = 1 } }
materials.metal = {}
sites = { file = "sites.csv", fixed_cost_usd = 4000, processing_usd_per_kg = 0.2 }
primary.facilities.plant = { lat = 47.3, lon = -121.7 }
secondary.facilities.mill = { lat = 47.3, lon = -121.7 }
distances.circuity = 1
solve.gap = 0
law = { sites_per_county = 1, cities = [{ from_population = 9000 }] }
[travel]
persons_per_household = 2
participation = 0.05
trips_per_year = 1
dedicated_fraction = 0.5
cost_usd_per_km = 0.45
co2_kg_per_km = 0.2
[freight]
to_primary_usd_per_tonne_km = 0.1
to_primary_co2_kg_per_tonne_km = 0.1
to_secondary_usd_per_tonne_km = 0
to_secondary_co2_kg_per_tonne_km = 0
"""


class World:
    """Random areas and sites with one plant, and the cost of every set of sites from scratch."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)

        def places(count):
            lat, lon = random.uniform(47, 47.6, count), random.uniform(-122.1, -121.3, count)
            names = {
                "county": np.resize(["A", "B"], count),
                "city": np.resize(["X", "Y", "", ""], count),
            }
            return pd.DataFrame({"id": range(count), "lat": lat, "lon": lon, **names})

        self.areas, self.sites = places(12), places(SITES)
        self.people = random.integers(500, 9000, 12)
        self.write()

    def write(self):
        self.areas.assign(population=self.people).to_csv("areas.csv", index=False)
        self.sites.to_csv("sites.csv", index=False)
        Path("small.toml").write_text(STUDY)

        def km(start, end):
            ends = np.broadcast_arrays(*start.T[:, :, None], *end.T)
            return Geod(a=6_371_008.8, f=0).inv(*ends)[2] / 1000

        sites = self.sites[["lon", "lat"]].to_numpy()
        self.km = km(self.areas[["lon", "lat"]].to_numpy(), sites)
        self.haul_km = km(sites, np.array([[-121.7, 47.3]]))[:, 0]
        cities = pd.Series(self.people).groupby(self.areas["city"]).sum().drop("")
        self.rules = {("county", name): self.sites["county"] == name for name in "AB"}
        self.rules |= {("city", n): self.sites["city"] == n for n in cities.index[cities >= 9000]}

    def plans(self, without=(), fixed=4000, per_km=0.45, most=SITES, longest=np.inf):
        rows = []
        for chosen in (
            list(c) for n in range(1, most + 1) for c in combinations(range(len(self.sites)), n)
        ):
            if all(held[chosen].any() for rule, held in self.rules.items() if rule not in without):
                km = self.km[:, chosen]
                travel = np.where(km <= longest, 0.025 * per_km * km, np.inf)
                each = travel + 0.2 + 1e-4 * self.haul_km[chosen]
                site = np.arange(12), each.argmin(axis=1)
                total = fixed * len(chosen) + self.people @ each[site]
                if np.isfinite(total):
                    program = total - self.people @ travel[site]
                    rows.append((chosen, total, program, km[site], km.min(axis=1)))
        table = pd.DataFrame(rows, columns=["sites", "usd", "program", "trip_km", "nearest_km"])
        return table.sort_values("usd", ignore_index=True)

    def shares(self, plans, miles):
        return (np.stack(plans["nearest_km"]) <= miles * 1.609344) @ self.people / self.people.sum()


@pytest.mark.parametrize("seed", range(2))
def test_each_draw_and_its_regret(seed):
    world = World(seed)
    given = {"sites.fixed_cost_usd": [500, 9000], "travel.cost_usd_per_km": [0.2, 2]}
    overrides = {"assessment": {"swing": 0, "ranges": given}}
    found = takeback.confidence("small.toml", draws=6, seed=seed, overrides=overrides, **QUICK)
    base, opened = world.plans()["sites"][0], np.zeros(SITES)
    for row, figures in zip(
        found.summary["rows"], found.tables["draws"].to_dict("records"), strict=True
    ):
        plans = world.plans((), figures["sites.fixed_cost_usd"], figures["travel.cost_usd_per_km"])
        kept_usd = plans["usd"][plans["sites"].map(base.__eq__)].item()
        assert row["total_cost_usd"] == pytest.approx(plans["usd"][0])
        assert row["regret_usd"] == pytest.approx(kept_usd - plans["usd"][0], abs=0.01)
        opened[plans["sites"][0]] += 1
    assert found.tables["sites"]["open_share"].tolist() == pytest.approx(opened / 6)
    assert found.summary["most_regret_share"] > 0
    spread = list(found.summary["percentiles"]["total_cost_usd"].values())
    assert spread == pytest.approx(np.percentile(found.rows["total_cost_usd"], [10, 50, 90]))


def test_with_no_range_every_draw_is_the_base_plan():
    world = World(0)
    found = takeback.confidence("small.toml", draws=3, overrides={"assessment.swing": 0}, **QUICK)
    assert found.rows["total_cost_usd"].tolist() == pytest.approx([world.plans()["usd"][0]] * 3)
    assert not found.rows["regret_usd"].any()
    assert set(found.tables["sites"]["standing"]) == {"sure", "never"}


def test_twins_that_tie_are_not_uncertain():
    world = World(1)
    overrides = {"assessment.swing": 0.9}
    alone = takeback.confidence("small.toml", draws=5, overrides=overrides, **QUICK).tables["sites"]
    world.sites = pd.concat(
        [world.sites, world.sites.assign(id=world.sites["id"] + 10)], ignore_index=True
    )
    world.write()
    twins = takeback.confidence("small.toml", draws=5, overrides=overrides, **QUICK).tables["sites"]
    shares = twins["open_share"].to_numpy().reshape(2, SITES)
    assert not shares.min(axis=0).any()
    assert shares.max(axis=0).tolist() == alone["open_share"].tolist()


@pytest.mark.slow
def test_the_seed_decides_the_table_and_not_the_workers():
    World(2)
    one, two, other = (
        takeback.confidence("small.toml", draws=4, seed=seed, workers=workers, save=False).rows
        for seed, workers in ((7, 1), (7, 2), (8, 1))
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert not one["total_cost_usd"].equals(other["total_cost_usd"])


def test_figures_with_one_cause_move_together_and_ranges_take_pounds():
    overrides = {"assessment.ranges.sites.processing_usd_per_lb": [0.1, 0.2]}
    overrides["assessment.together"] = [["travel.participation", "landfill"]]
    spans = {each.key: each for each in ranges(takeback.load_study("sample", overrides))}
    assert spans["sites.processing_usd_per_kg"].high == pytest.approx(0.2 / 0.45359237)
    assert "travel.cost_usd_per_km" not in spans  # It is sourced.
    for first, second, together in (
        (
            "processes.manual.processing_usd_per_kg.laptop",
            "processes.automated.processing_usd_per_kg.crt_tv",
            True,
        ),
        ("sites.resale_usd_per_kg", "primary.resale_usd_per_kg", True),
        ("travel.participation", "landfill.cost_usd_per_kg", True),
        ("products.laptop.share", "products.desktop.share", False),
    ):
        assert (spans[first].moves_with == spans[second].moves_with) == together


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["confidence", "--draws", "0"], "give 1 or more"),
        (["confidence", "--set", "assessment.ranges.sites.fixed_cost=[1,2]"], "Did you mean"),
        (
            ["confidence", "--set", "assessment.ranges.travel.participation=[0,2]"],
            "assessment.ranges: travel.participation",
        ),
        (["pareto", "--within-miles", "5"], "Add --against access"),
        (
            ["pareto", "--against", "access", "--within-miles", "5", "--within-minutes", "5"],
            "either",
        ),
    ],
)
def test_bad_questions_are_refused(command, words, message):
    assert message in command(*words, code=2).err


@pytest.mark.slow
def test_the_plans_report_gains_the_range(command):
    World(0)
    command("run", "small.toml")
    assert "draws" not in Path("results/small/report.html").read_text("utf-8")
    said = command("confidence", "small.toml", "--draws", "3", "--workers", "1").out
    assert "assumptions too" in said and "90th percentile" in said
    assert "In 80% of draws" in Path("results/small/report.html").read_text("utf-8")
    assert "confidence" in command("solve", "small.toml", "--force", "--json").json
    changed = ["--set", "sites.fixed_cost_usd=1", "--json"]
    assert "confidence" not in command("solve", "small.toml", *changed).json


@pytest.mark.parametrize("seed", range(4))
def test_the_cost_of_each_rule(seed):
    world = World(seed)
    overrides = {"sites.fixed_cost_usd": 20_000}
    found = takeback.assess("small.toml", sensitivity=False, overrides=overrides, **QUICK)
    table, base = found.tables["rule_costs"], world.plans(fixed=20_000)
    assert len(table) == len(world.rules)
    for row in table.to_dict("records"):
        best = world.plans([(row["rule"], row["place"])], 20_000).iloc[0]
        saved_usd = base["usd"][0] - best["usd"]
        assert row["saved_usd"] == pytest.approx(saved_usd, abs=0.01)
        assert row["saved_usd_low"] - 0.01 <= saved_usd <= row["saved_usd_high"] + 0.01
        assert row["saved_usd_high"] - row["saved_usd_low"] < 1
        lives = world.areas[row["rule"]] == row["place"]
        drive_km = np.average(best["trip_km"][lives], weights=world.people[lives])
        assert row["drive_without_km"] == pytest.approx(drive_km)
    assert table["saved_usd"][0] > 0


@pytest.mark.parametrize(("seed", "most"), [(0, SITES), (1, 3), (2, 4), (3, 2)])
def test_the_front_of_access(seed, most):
    world = World(seed)
    overrides = {"law.max_sites": most, "sites.fixed_cost_usd": 20_000}
    rows = takeback.pareto(
        "small.toml", against="access", within_miles=8, points=5, overrides=overrides, **QUICK
    ).rows
    plans = world.plans(fixed=20_000, most=most)
    shares = world.shares(plans, 8)
    assert rows["total_cost_usd"][0] == pytest.approx(plans["usd"][0])
    assert rows["share_within"].iloc[-1] == pytest.approx(shares.max())
    for share, usd in rows[["share_within", "total_cost_usd"]].to_numpy():
        assert usd == pytest.approx(plans["usd"][shares >= share - 1e-9].min())


@pytest.mark.parametrize(("seed", "most"), [(0, SITES), (1, 3), (2, 4), (3, 2)])
def test_the_front_of_the_longest_trip(seed, most):
    world = World(seed)
    overrides = {"law.max_sites": most, "sites.fixed_cost_usd": 20_000}
    rows = takeback.pareto(
        "small.toml", against="worst-distance", points=4, overrides=overrides, **QUICK
    ).rows
    least_km = world.plans(most=most)["nearest_km"].map(max).min()
    assert rows["longest_trip_km"].iloc[-1] == pytest.approx(least_km)
    for km, usd in rows[["longest_trip_km", "total_cost_usd"]].to_numpy():
        assert usd == pytest.approx(world.plans((), 20_000, most=most, longest=km + 1e-6)["usd"][0])


@pytest.mark.parametrize("seed", range(3))
def test_the_best_access_for_a_budget(seed, command):
    world = World(seed)
    plans = world.plans(fixed=20_000)
    budget = plans["program"][0] + 30_000
    asked = ["pareto", "small.toml", "--against=access", "--within-miles=8", "--points=3"]
    asked += ["--workers=1", "--set=sites.fixed_cost_usd=20000"]
    found = takeback.pareto(
        "small.toml",
        against="access",
        within_miles=8,
        points=3,
        budget=budget,
        overrides={"sites.fixed_cost_usd": 20_000},
        **QUICK,
    )
    assert found.rows["programme_cost_usd"].max() <= budget
    best = world.shares(plans, 8)[plans["program"] <= budget].max()
    assert found.rows["share_within"].iloc[-1] == pytest.approx(best)
    assert "within a budget of" in found._repr_html_()
    assert "Raise --budget" in command(*asked, "--budget=100", code=3).err
