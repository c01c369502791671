import json
import logging
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from takeback.cli.commands import app

# Three counties in a row, west to east, with made-up places.
FILES = {
    "study.toml": """
extends = "state"
[region]
source = "files"
areas = "areas.csv"
[sites]
file = "sites.csv"
missing_candidates = "error"
[primary]
capacity_share = 0.8
[primary.facilities]
west = { lat = 47.0, lon = -122.0, process = "manual" }
east = { lat = 47.0, lon = -120.0, process = "automated" }
[secondary]
one_material_each = false
facilities = { all = { lat = 46.0, lon = -121.0 } }
[solve]
gap = 0
""",
    "areas.csv": """area_id,lat,lon,population,county
a1,47.0,-122.0,50000,West
a2,47.2,-122.1,20000,West
a3,47.0,-121.0,300,Middle
a4,47.0,-120.0,40000,East
a5,47.3,-120.0,9000,East
""",
    "sites.csv": """site_id,name,lat,lon,county,status
w1,West one,47.0,-122.0,West,existing
w2,West two,47.2,-122.1,West,candidate
m1,Middle one,47.0,-121.05,Middle,candidate
e1,East one,47.01,-120.0,East,existing
e2,East two,47.3,-120.0,East,candidate
e3,East three,47.0,-120.0,East,barred
""",
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TAKEBACK_MIRROR", raising=False)


@pytest.fixture(autouse=True)
def blank_figures(request, monkeypatch):
    """Drawing takes longer than all the rest, so only the tests of reports and docs draw."""
    if request.path.parent.name in ("report", "takeback"):
        return

    def blank(_, folder, name):
        (folder / f"{name}.png").touch()
        (folder / f"{name}.svg").write_text("<svg/>")

    monkeypatch.setattr("takeback.report.figures._figure", lambda chart, stamp: None)
    monkeypatch.setattr("takeback.report.figures._save", blank)


@pytest.fixture
def study(tmp_path):
    """The path of a small study, beside its files."""
    folder = tmp_path / "mine"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


@pytest.fixture
def command():
    """Run the command line in this process. An exception that escapes it fails the test."""

    def run(*words, code=0):
        ran = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert ran.exit_code == code, ran.output
        document = json.loads(ran.stdout) if "--json" in words else None
        return SimpleNamespace(out=ran.stdout, err=ran.stderr, json=document)

    yield run
    for name in ("takeback", "pipeline", "optimize"):
        logging.getLogger(name).handlers.clear()  # they write to streams that are now closed
