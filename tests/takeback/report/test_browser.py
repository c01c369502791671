"""The report in headless Chromium. `visit` fails a test on any console message or request."""

import re
from itertools import combinations

import pytest
import shapely

from takeback.results.units import mass

pytestmark = pytest.mark.slow


def click_on(page, shape):
    """With the mouse, where the shape is drawn."""
    page.locator("#leaflet").scroll_into_view_if_needed()
    box = shape.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.locator(".leaflet-popup .entry").first


def test_a_click_gives_a_sites_name_tonnage_and_rule(visit, sample_result):
    page = visit(sample_result)
    circles = page.locator("#leaflet .place-stand-in")
    assert circles.count() == sample_result.summary["open_sites"]
    lefts = circles.evaluate_all(
        "all => all.map(each => each.getBBox().x + each.getBBox().width/2)"
    )
    entry = click_on(page, circles.nth(lefts.index(min(lefts)))).inner_text()
    westmost = sample_result.sites.query("open").nsmallest(1, "lon").iloc[0]
    assert westmost["name"] in entry
    assert f"Collects {mass(westmost['collected_kg'])} a year" in entry
    assert f"county rule for {westmost['county']}" in entry
    assert "Stand-in: not a real facility" in entry


def test_a_click_on_land_gives_the_area_and_at_sea_nothing(visit, sample_result):
    page = visit(sample_result)
    for layer in ("stand-in", "closed"):
        page.uncheck(f"[data-layer={layer}]")
    box = page.locator("#leaflet").bounding_box()
    page.locator("#leaflet").click(position={"x": box["width"] - 20, "y": box["height"] - 10})
    assert page.locator(".leaflet-popup").count() == 0
    assert "They drive" in click_on(page, page.locator("#leaflet")).inner_text()


def test_layers_switch(visit, sample_result):
    page = visit(sample_result)
    summary = sample_result.summary
    closed, secondary = (page.locator(f"#leaflet .place-{n}") for n in ("closed", "secondary"))
    assert closed.count() == summary["candidate_sites"] - summary["open_sites"]
    page.uncheck("[data-layer=closed]")
    assert closed.count() == 0
    for layer in ("areas", "to-primary"):  # these are painted on canvases
        before = page.locator("#leaflet").screenshot()
        page.uncheck(f"[data-layer={layer}]")
        page.evaluate("new Promise(requestAnimationFrame)")
        assert page.locator("#leaflet").screenshot() != before
    assert secondary.count() == 0
    page.check("[data-layer=secondary]")
    assert secondary.count() == summary["open_secondary_processors"]


def test_an_awkward_name_stays_text(visit, small_result, awkward):
    page = visit(small_result)
    assert page.locator("h1").inner_text() == awkward
    busiest = page.locator("#leaflet .place-open").first  # the largest is drawn first
    assert click_on(page, busiest).locator("strong").inner_text() == awkward
    page.fill("#find", "script")
    assert page.locator("#found button").inner_text().startswith(awkward)
    assert awkward in page.locator("#facilities td").all_inner_texts()
    assert page.locator("img:not([data-figure])").count() == 0


def find(page, words):
    page.fill("#find", words)
    page.press("#find", "Enter")
    return page.locator(".leaflet-popup").last.inner_text()


def test_a_site_or_a_town_can_be_found_by_name(visit, small_result, sample_result):
    page = visit(small_result)
    assert "county rule for East, which needs it" in find(page, "east dep")
    assert "not in use" in find(page, "Old yard")
    assert find(visit(sample_result), "walla").startswith("Walla Walla\nCity\nResidents")


def test_a_click_on_a_site_shows_whom_it_serves(visit, small_result):
    page = visit(small_result)
    entry = click_on(page, page.locator("#leaflet .place-open").first)
    assert "By county: West 120,000" in entry.inner_text()
    assert page.locator("#leaflet .served").count() == 2
    entry.get_by_text("Zoom to whom it serves").click()
    assert page.locator("#leaflet .served").count() == 2


@pytest.mark.parametrize("width", [360, 1200])
def test_towns_are_named_without_overlaps(visit, sample_result, width):
    page = visit(sample_result, width)
    assert {"Seattle", "Spokane"} <= set(page.locator(".town-name").all_inner_texts())
    for _ in range(2):
        # In one step, since the names are replaced whenever the map comes to rest.
        boxes = page.evaluate(
            "[...document.querySelectorAll('.town-name, .county-name')]"
            ".map(each => each.getBoundingClientRect().toJSON())"
        )
        shapes = [shapely.box(b["left"], b["top"], b["right"], b["bottom"]) for b in boxes]
        assert len(shapes) >= 3
        assert not any(a.intersects(b) for a, b in combinations(shapes, 2))
        find(page, "Tacoma")


def test_streets_are_asked_for_only_once_switched_on(browser, small_result):
    page, asked = browser.new_page(offline=True), []
    tile = small_result.folder / "figures" / "distances.png"

    def answer(route):
        asked.append(route.request.url)
        route.fulfill(path=tile)

    page.route(re.compile("^http"), answer)
    page.goto((small_result.folder / "report.html").as_uri())
    assert not asked
    page.check("[data-layer=streets]")
    page.locator("#streets-credit").wait_for()
    assert all(url.startswith("https://basemap.nationalmap.gov/") for url in asked)
    page.close()


@pytest.mark.parametrize("name", ["sample_result", "small_result"])
def test_fits_a_phone_and_every_picture_loads(visit, request, name):
    page = visit(request.getfixturevalue(name), width=360)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True] * 5


def test_print_has_the_still_map_and_nothing_folded(visit, small_result):
    page = visit(small_result)
    assert not page.locator("[data-figure=map]").is_visible()
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("[data-figure=map]").is_visible()
    assert not page.locator("#leaflet").is_visible()
    assert page.locator("details:not([open])").count() == 0


def test_without_scripts_the_still_map_shows(visit, small_result):
    page = visit(small_result, java_script_enabled=False)
    assert page.locator("[data-figure=map]").is_visible()
    assert not page.locator("#leaflet").is_visible()
