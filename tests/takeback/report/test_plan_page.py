"""The report of one plan says what its tables say."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import takeback
from takeback.report.charts.flows import mass_by_fate
from takeback.report.charts.plan import by_stage, residents_by_band
from takeback.report.pages import page_of
from takeback.report.pages.inputs import inputs_table
from takeback.results import sentences
from takeback.results.units import percent

FIGURES = {"map", "cost_by_stage", "co2_by_stage", "mass_flow", "distances"}


def test_opens_with_the_answer_and_its_limits(sample_result, words_of):
    opening = words_of(sample_result).partition("<main>")[0]
    for sentence in sentences.plan(sample_result.summary):
        assert sentence in opening
    assert "approximate sample" in opening
    assert "Stand-in sites and processors are in use" in opening
    assert f"{sample_result.summary['assumed_figures']} of the" in opening


def test_is_one_small_file_that_keeps_its_credits(sample_result, words_of):
    page = (sample_result.folder / "report.html").read_text(encoding="utf-8")
    assert len(page.encode()) < 5e6
    assert "Vladimir Agafonkin" in page.partition("@preserve")[2]
    words = words_of(sample_result)
    assert not re.findall(r'(?:src|href)="(?!data:|#)', words)
    assert all(credit in words for credit in sample_result.summary["credits"])


def test_every_input_is_marked(sample_result):
    section = next(each for each in page_of(sample_result).sections if each.inputs)
    shown = {(row.key, row.standing) for rows in section.inputs.values() for row in rows}
    for key, standing in inputs_table(sample_result)[["key", "standing"]].to_numpy():
        assert {(key, standing), (key.rpartition(".")[0], standing)} & shown


def test_every_county_and_city_has_a_verdict(sample_result):
    law = next(each for each in page_of(sample_result).sections if each.verdicts)
    assert len(law.verdicts["Counties"]) == sample_result.summary["counties_covered"]
    assert len(law.verdicts["Cities"]) == sample_result.summary["cities_covered"]
    assert {each.standing for group in law.verdicts.values() for each in group} == {"stand-in"}


def test_saved_figures_carry_their_caution(sample_result):
    folder = sample_result.folder / "figures"
    assert {path.stem for path in folder.iterdir()} == FIGURES
    for name in FIGURES:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        text = " ".join(
            "".join(ElementTree.parse(folder / f"{name}.svg").getroot().itertext()).split()
        )
        assert "assumed figures" in text
        assert "stand-in" in text


@pytest.mark.parametrize("study", ["sample", "example"])  # the example's trips are by product
def test_charts_add_up_to_the_summary(study, sample_result, tmp_path):
    result = (
        sample_result if study == "sample" else takeback.run(study, workdir=tmp_path, save=False)
    )
    summary = result.summary
    assert by_stage(result.stages, "cost_usd")["net"].sum() == pytest.approx(
        summary["total_cost_usd"]
    )
    assert by_stage(result.stages, "co2_kg")["resale"].sum() == pytest.approx(
        -summary["offset_co2_kg"]
    )
    assert mass_by_fate(result).to_numpy().sum() == pytest.approx(summary["collected_kg"])
    assert residents_by_band(result).sum() == pytest.approx(summary["population"])


def test_users_text_stays_text(small_result, words_of):
    page = (small_result.folder / "report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page
    assert "{{ 7*7 }}" in words_of(small_result)
    drawing = ElementTree.parse(small_result.folder / "figures" / "mass_flow.svg").getroot()
    assert not drawing.findall(".//{*}script")
    assert "<script>alert(1)</script><img src=x> $\\frac{a$" in "".join(drawing.itertext())


def test_a_loaded_result_gives_the_same_report(small_result, tmp_path):
    again = takeback.load(small_result.folder).save(tmp_path / "again")
    for name in ("report.html", "figures/map.svg"):
        assert (again.folder / name).read_bytes() == (small_result.folder / name).read_bytes()


def test_without_coordinates_there_is_no_map(tmp_path, words_of):
    result = takeback.run("example", workdir=tmp_path)
    assert "no coordinates, so there is no map" in words_of(result)
    assert "Leaflet" not in (result.folder / "report.html").read_text(encoding="utf-8")
    assert {path.stem for path in (result.folder / "figures").iterdir()} == FIGURES - {"map"}


@pytest.mark.parametrize(
    ("gap", "words"), [(0.031201, "gap of 3.13%"), (None, "nothing is proved")]
)
def test_a_plan_cut_short_says_so(small_result, gap, words):
    summary = small_result.summary | {"status": "time_limit", "gap": gap}
    page = page_of(replace(small_result, summary=summary))
    assert words in " ".join(page.answer)
    assert "The search stopped early" in page.cautions[0]


def test_a_planning_rule_is_not_passed_off_as_a_statute(small_result, sample_result, words_of):
    assert "The siting rules are assumed" in words_of(small_result)
    assert "The siting rules are assumed" not in words_of(sample_result)


def test_a_share_is_not_rounded_to_all_or_none():
    assert [percent(x) for x in (0, 1e-5, 0.5, 0.99999, 1)] == [
        "0.0%",
        "<0.1%",
        "50.0%",
        ">99.9%",
        "100.0%",
    ]
