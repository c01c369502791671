"""The report in headless Chromium. `visit` fails a test on any console message or request."""

import pytest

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
    assert awkward in page.locator("#find option").all_inner_texts()
    assert awkward in page.locator("#facilities td").all_inner_texts()
    assert page.locator("img:not([data-figure])").count() == 0


def test_a_site_can_be_found_by_name(visit, small_result):
    page = visit(small_result)
    page.select_option("#find", label="East depot")
    assert "county rule for East, which needs it" in page.locator(".leaflet-popup").inner_text()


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
