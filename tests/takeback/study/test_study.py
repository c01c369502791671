"""Study files: layers, mistakes, and the ways that editors save them."""

from pathlib import Path

import pytest

from takeback import InputError, load_study
from takeback.study.figures import figures
from takeback.study.loading import as_toml, bundled_names

TEXT = 'extends = "sample"\ntitle = "Café network"\n[sites]\nfixed_cost_usd = 3000\n'


def written(content, name="mine.toml"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def standing(study, key):
    return next(figure.standing for figure in figures(study) if figure.key == key)


@pytest.mark.parametrize("name", sorted(set(bundled_names()) - {"state"}))
def test_a_bundled_study_reads_back_from_its_resolved_form(name):
    study = load_study(name)
    assert load_study(written(as_toml(study))) == study
    assert [each.key for each in figures(study) if each.note == "No source given."] == []


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" = ", "\xa0=\xa0"),
    ],
)
def test_a_study_reads_as_editors_save_it(content):
    assert load_study(written(content)) == load_study(written(TEXT))


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("title = “Mine”", "curly quotes"),
        ('[sites]\nfile = "C:\\Users\\me\\sites.csv"', "forward slashes"),
        ('[sites]\nfile = "data\\new.csv"', "forward slashes"),
        ("[sites]\nfixed_cost_usd = 2,400", "no commas"),
        ("[site]\nfixed_cost_usd = 1", "Did you mean 'sites'"),
        ("gap = 0.01", "Did you mean 'solve.gap'"),
        ("[sites]\nfixed_cost_usd = nan", "sites.fixed_cost_usd"),
        ("[sites.resale_fraction]\nlaptops = 0.1", "Did you mean 'laptop'"),
        ('law = "oregan"', "Did you mean 'oregon'"),
    ],
)
def test_a_mistake_names_the_file_and_the_mend(line, mend):
    with pytest.raises(InputError, match=f"mine.toml.*{mend}"):
        load_study(written(f'extends = "sample"\n{line}\n'))


def test_all_problems_come_at_once():
    with pytest.raises(InputError) as raised:
        load_study("sample", {"travel.participation": 2, "solve.modle": "user"})
    assert len(str(raised.value).splitlines()) == 2


def test_a_loop_and_an_unknown_name_are_refused():
    written('extends = "b.toml"', "a.toml")
    with pytest.raises(InputError, match="extends itself"):
        load_study(written('extends = "a.toml"', "b.toml"))
    with pytest.raises(InputError, match="Did you mean 'washington'"):
        load_study("washingtn")


def test_any_state_is_a_study():
    assert load_study("new-mexico").region.state == load_study("NM").region.state == "New Mexico"


def test_a_changed_figure_loses_its_source_until_it_is_given_one():
    key = "travel.cost_usd_per_km"
    assert standing(load_study("sample"), key) == "sourced"
    assert standing(load_study("sample", {key: 0.1}), key) == "assumed"
    text = f'extends = "sample"\n{key} = 0.1\n[basis]\n"{key}" = {{ sourced = "Fleet records" }}'
    assert standing(load_study(written(text)), key) == "sourced"


def test_washingtons_own_figures_are_assumed_in_other_states():
    for key in ("supply.kg_per_person", "travel.persons_per_household"):
        found = [standing(load_study(name), key) for name in ("washington", "oregon", "texas")]
        assert found == ["sourced", "assumed", "assumed"]


def test_one_product_changes_and_the_others_stay():
    study = load_study("sample", {"sites.resale_fraction.laptop": 0.5})
    assert study.sites.resale_fraction == {"default": 0.02, "laptop": 0.5}


def test_paths_are_relative_to_the_study_with_either_slash(tmp_path):
    Path("inner").mkdir()
    name = written("extends = 'sample'\nsites.file = 'data\\sites.csv'", "inner/mine.toml")
    assert load_study(name).sites.file.file == tmp_path / "inner/data/sites.csv"


@pytest.mark.parametrize(
    ("law", "population", "sites"),
    [
        ("washington", 10_000, 0),
        ("washington", 10_001, 1),
        ("oregon", 9_999, 0),
        ("oregon", 10_000, 1),
        ("oregon", 30_000, 2),
        ("oregon", 199_999, 10),
        ("oregon", 250_000, 11),
    ],
)
def test_the_bundled_laws_follow_the_statutes(law, population, sites):
    assert load_study("sample", {"law": law}).law.sites_for_city(population) == sites
