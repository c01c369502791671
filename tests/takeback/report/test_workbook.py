"""`results.xlsx`, as another library reads it."""

import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import takeback

NAMES = ["=1+1", "<r><t>x</t></r>", "http://a.test/", "1/2", "+1", "TRUE"]


def rows_of(output, title):
    headings, *rows = openpyxl.load_workbook(output.folder / "results.xlsx")[title].iter_rows()
    return [dict(zip((cell.value for cell in headings), row, strict=True)) for row in rows]


@pytest.fixture
def result(study):
    sites = study.with_name("sites.csv")
    sites.write_text(sites.read_text().replace("w1,", "007,").replace("w2,", "1e3,"))
    return takeback.run(study, save=False)


def test_solve_writes_the_sheets_in_order_with_frozen_headings(command, study):
    sites = study.with_name("sites.csv")
    sites.write_text(sites.read_text().replace("existing", "candidate"))
    command("solve", study)
    book = openpyxl.load_workbook("results/mine/results.xlsx")
    assert book.sheetnames == ["Summary", "Sites", "Counties", "Compliance", "Stages", "Inputs"]
    assert {sheet.freeze_panes for sheet in book} == {"A2"}


@pytest.mark.parametrize(
    ("units", "mass", "kg", "distance", "km"),
    [("us", "lb", 0.45359237, "miles", 1.609344), ("metric", "t", 1000, "km", 1)],
)
def test_figures_keep_every_digit_in_the_readers_units(result, units, mass, kg, distance, km):
    saved, summary = result.save("out", report=False, units=units), result.summary
    collected = [row[f"Collected, {mass}"] for row in rows_of(saved, "Sites")]
    assert sum(cell.value for cell in collected) * kg == pytest.approx(summary["collected_kg"])
    assert collected[0].number_format.startswith("#,##0")
    longest = max(row[f"Longest drive, {distance}"].value for row in rows_of(saved, "Counties"))
    assert longest * km == pytest.approx(summary["max_distance_km"])
    figures = {
        label.value: cell.value for label, cell in map(dict.values, rows_of(saved, "Summary"))
    }
    assert figures["Net cost, $"] == pytest.approx(summary["total_cost_usd"], rel=1e-14)
    per = "pound" if units == "us" else "kg"
    collected = summary["collected_kg"] / (kg if units == "us" else 1)
    assert figures[f"Program cost, $ a {per}"] * collected == pytest.approx(
        summary["programme_cost_usd"]
    )


def test_ids_keep_their_zeros_and_text_stays_text(result):
    tables = result.tables | {"sites": result.sites.assign(name=NAMES)}
    rows = rows_of(replace(result, tables=tables).save("out", report=False), "Sites")
    assert {"007", "1e3"} <= {row["Site ID"].value for row in rows}
    assert sorted(row["Name"].value for row in rows) == sorted(NAMES)
    assert {(row["Name"].data_type, row["Name"].hyperlink) for row in rows} == {("s", None)}


def test_its_sites_read_back_as_the_plans_network(result, study):
    workbook = result.save("out", report=False).folder / "results.xlsx"
    again = takeback.evaluate(study, sites=workbook, model="system", save=False)
    assert set(again.sites.query("open")["site_id"]) == set(result.sites.query("open")["site_id"])
    assert again.summary["total_cost_usd"] == pytest.approx(result.summary["total_cost_usd"])
    assert again.summary["warnings"] == []


def test_a_users_own_workbook_in_an_older_result_is_kept():
    shutil.copytree(Path(__file__).parents[2] / "formats/1/results/stored", "old")
    Path("old/results.xlsx").write_text("mine")
    assert rows_of(takeback.load("old").save("old", report=False), "Sites")
    assert Path("old/your-results.xlsx").read_text() == "mine"
