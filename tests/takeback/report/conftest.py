import csv
import json
import os
import re
import shutil

import pytest

import takeback

# Markup, the end of a script, matplotlib's mathematics and a template, all in one name.
AWKWARD = "<script>alert(1)</script><img src=x> $\\frac{a$ & {{ 7*7 }}"
STUDY = f"""
extends = "state"
title = {json.dumps(AWKWARD)}

[region]
source = "files"
areas = "areas.csv"

[products.laptop]
name = {json.dumps(AWKWARD)}

[sites]
file = "sites.csv"

[primary]
stand_ins = 2
capacity_share = 1.0

[secondary]
stand_ins = 1
"""
AREAS = [
    ("area_id", "lat", "lon", "population", "county"),
    ("a", 45.00, -100.00, 90_000, "West"),
    ("b", 45.10, -100.10, 30_000, "West"),
    ("c", 45.02, -99.00, 50_000, "East"),
    ("d", 45.50, -99.10, 10_000, "East"),
]
SITES = [
    ("site_id", "name", "lat", "lon", "county", "status"),
    ("awkward", AWKWARD, 45.30, -100.30, "West", "existing"),
    ("east", "East depot", 45.20, -98.80, "East", "candidate"),
    ("barred", "Old yard", 45.45, -99.60, "East", "barred"),
]


@pytest.fixture(scope="session")
def awkward():
    return AWKWARD


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    """Coordinates but no outlines, and an awkward name for the study, a product and a site."""
    folder = tmp_path_factory.mktemp("small")
    for name, rows in (("areas", AREAS), ("sites", SITES)):
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    (folder / "small.toml").write_text(STUDY, encoding="utf-8")
    return folder / "small.toml"


@pytest.fixture(scope="session")
def small_result(small_study):
    return takeback.run(small_study, workdir=small_study.parent)


@pytest.fixture(scope="session")
def words_of():
    """A saved report's markup, without its scripts, styles and pictures."""

    def read(output):
        page = (output.folder / "report.html").read_text(encoding="utf-8")
        page = re.sub(r"(?s)<(script|style)\b.*?</\1>|base64,[^\"]*", "", page)
        return page.replace("&#39;", "'")

    return read


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, or else the one that Playwright installed."""
    give_up = pytest.fail if os.environ.get("TAKEBACK_REQUIRE_BROWSER") else pytest.skip
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        give_up("needs the playwright package")
    names = ("chromium", "chromium-browser", "google-chrome")
    found = next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=found)
        except Error as error:
            give_up(f"needs Chromium: {error.message.splitlines()[0]}")
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a report. Afterwards, nothing may have complained or been fetched."""
    trouble, pages = [], []

    def open_report(output, width=1200, **options):
        address = (output.folder / "report.html").resolve().as_uri()
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True, **options)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error.message))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == address or trouble.append(sent.url))
        page.goto(address)
        pages.append(page)
        return page

    yield open_report
    for page in pages:
        page.close()
    assert [each for each in trouble if not each.startswith("data:")] == []
