"""The plotting methods and the summary that notebooks show."""

import subprocess
import sys

import matplotlib
import pytest
from matplotlib.figure import Figure

import takeback
from takeback.results.units import dollars


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize("method", ["plot_map", "plot_stages", "plot_distances", "plot_flows"])
def test_draws_on_the_axes_given_and_returns_them(small_result, ax, method):
    assert getattr(small_result, method)(ax) is ax
    ax.figure.draw_without_rendering()  # where a stray dollar sign would fail
    assert ax.has_data()
    assert ax.figure.axes == [ax]
    assert "assumed figures and on stand-in processors" in ax.texts[-1].get_text()


def test_the_caution_is_clear_of_titles_labels_and_the_key(small_result, ax):
    small_result.plot_stages(ax).figure.draw_without_rendering()
    lowest = min(part.get_tightbbox().y0 for part in (ax.xaxis, ax.get_legend()))
    assert ax.texts[-1].get_window_extent().y1 < lowest


def test_bars_are_in_the_unit_of_their_axis(sample_result, ax):
    sample_result.plot_stages(ax, measure="co2")
    assert ax.get_xlabel() == "metric tons of CO2 a year"
    drawn = sum(bar.get_width() for bar in ax.patches)
    assert drawn == pytest.approx(sample_result.summary["total_co2_kg"] / 1000)


def test_the_map_is_in_longitude_and_latitude(small_result, ax):
    small_result.plot_map(ax)
    assert small_result.sites["lon"].between(*ax.get_xlim()).all()
    assert small_result.sites["lat"].between(*ax.get_ylim()).all()


def test_what_cannot_be_drawn_is_refused_with_the_reason(tmp_path, ax):
    result = takeback.run("example", workdir=tmp_path, save=False)
    with pytest.raises(takeback.InputError, match="no coordinates"):
        result.plot_map(ax)
    with pytest.raises(takeback.InputError, match='"cost" or "co2"'):
        result.plot_stages(ax, measure="carbon")
    compared = takeback.compare("example", workdir=tmp_path, save=False)
    with pytest.raises(takeback.InputError, match="It has cost, co2, extra_cost"):
        compared.plot(ax, figure="front")
    assert compared.plot(ax).get_title("left") == "Net cost"


def test_the_summary_is_escaped(small_result):
    html = small_result._repr_html_()
    assert dollars(small_result.summary["total_cost_usd"]) in html
    assert "&lt;script&gt;" in html
    assert "<script" not in html


def test_saving_neither_uses_nor_changes_the_users_style(small_result, tmp_path):
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        before = dict(matplotlib.rcParams.copy())
        again = small_result.save(tmp_path / "again")
        assert dict(matplotlib.rcParams.copy()) == before
    name = "figures/distances.svg"
    assert (again.folder / name).read_bytes() == (small_result.folder / name).read_bytes()


def test_importing_leaves_matplotlib_alone():
    script = (
        "import sys, matplotlib\n"
        "before = repr(matplotlib.rcParams.copy())\n"
        "import takeback.report.notebook\n"
        "print(repr(matplotlib.rcParams.copy()) == before, 'matplotlib.pyplot' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["True", "False"]
