"""The manual's examples run, its links lead somewhere, and its tables match the code."""

import re
import shlex
from pathlib import Path

import pytest
import typer

import takeback
from scripts import make_study_page
from takeback.cli.commands import app

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("docs/*.md"), *ROOT.glob("README.md"), *ROOT.glob("data_*/README.md")])


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    found = re.findall(rf"(?ms)^```{language}\n(.*?)^```", text(page))
    assert found
    return found


def run_commands(page, command):
    for line in re.findall(r"(?m)^takeback .*", "".join(blocks(page, "sh"))):
        code = re.search(r"exits with (\d)", line)
        command(*shlex.split(line, comments=True)[1:], code=int(code[1]) if code else 0)


@pytest.mark.slow
def test_the_tutorial(shared, command, monkeypatch):
    monkeypatch.setenv("TAKEBACK_MIRROR", str(shared / "census"))
    for name, language in (("collectors.csv", "csv"), ("mine.toml", "toml")):
        Path(name).write_text(blocks("docs/tutorial.md", language)[0], encoding="utf-8")
    run_commands("docs/tutorial.md", command)
    report = Path("plan/report.html").read_text(encoding="utf-8")
    assert "What changes from today" in report and "Example depot 1" in report
    exec(blocks("docs/tutorial.md", "python")[0], {})
    assert Path("map.png").stat().st_size > 10_000
    (sweep,) = Path("results").glob("mine-sweep*")
    assert takeback.load(sweep).rows["status"].tolist() == ["infeasible", "optimal"]


@pytest.mark.slow
def test_the_readme_on_real_data(shared, command, monkeypatch):
    monkeypatch.setenv("TAKEBACK_MIRROR", str(shared / "census"))
    Path("my.csv").write_text("lat,lon\n47.61,-122.33\n47.66,-117.42\n")
    run_commands("README.md", command)
    assert len(list(Path("results").glob("*/report.html"))) == 3


@pytest.mark.parametrize("page", ["README.md", "docs/results.md", "docs/commands.md"])
def test_python_examples(page):
    names = {}
    exec(blocks(page, "python")[0], names)
    assert any(isinstance(each, takeback.Result | takeback.Analysis) for each in names.values())


@pytest.mark.parametrize(
    "block",
    [each for page in ("study", "laws", "analyses") for each in blocks(f"docs/{page}.md", "toml")],
)
def test_example_studies_load(block):
    Path("mine.toml").write_text(block, encoding="utf-8")
    assert takeback.load_study("mine.toml").name == "mine"


def test_the_study_page_matches_the_schema():
    assert text("docs/study.md") == make_study_page.page(), "run `make docs`"


def test_every_command_summary_key_and_column_is_documented(sample_result):
    def named(page):
        return set(re.findall(r"`(\w+)`", text(page)))

    assert typer.main.get_command(app).commands.keys() <= named("docs/commands.md")
    columns = {name for table in sample_result.tables.values() for name in table} - {"geometry"}
    assert {*columns, *sample_result.tables, *sample_result.summary} <= named("docs/results.md")


def test_each_equation_is_where_the_model_page_says():
    places = re.findall(r"`([\w/]+\.py)`: (.*) \|", text("docs/model.md"))
    assert len(places) > 10
    for file, names in places:
        for name in re.findall(r"`(\w+)`", names):
            assert re.search(rf"(def|class) {name}\b", text(f"optimize/{file}")), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```", "", text(page))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text(target))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
