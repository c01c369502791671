"""The geometry under both maps."""

from dataclasses import replace
from itertools import combinations

import geopandas as gpd
import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

from takeback.report.maps.scene import Scene
from takeback.report.maps.shading import rings, shade
from takeback.report.maps.web import map_data

LAND = shapely.box(0, 0, 4, 2).difference(shapely.box(1, 0.5, 2, 1))  # with a lake


def signed_area(ring):
    (x, y), (next_x, next_y) = ring[:-1].T, ring[1:].T
    return (x * next_y - next_x * y).sum() / 2


@pytest.mark.parametrize("count", [1, 2, 400])
def test_bands_tile_the_land_and_hold_their_own_areas(count):
    random = np.random.default_rng(count)
    centres, band = random.uniform((2.1, 0), (4, 2), (count, 2)), random.integers(0, 6, count)
    shapes = shade(centres, band, LAND, squeeze=0.7)
    filled = sum(signed_area(ring) for shape in shapes.values() for ring in rings(shape))
    assert filled == pytest.approx(LAND.area)
    for centre, own in zip(shapely.points(centres), band, strict=True):
        assert shapes[own].intersects(centre)


def test_areas_in_a_line_or_at_one_point_are_shaded():
    centres = np.array([[1.0, 1.5], [1.0, 1.5], [2.0, 1.5], [3.0, 1.5]])
    shapes = shade(centres, np.array([0, 0, 1, 1]), LAND, squeeze=1.0)
    assert [shapes[band].area for band in (0, 1)] == pytest.approx([2.75, 4.75])


def test_hauls_on_the_map_carry_all_the_mass(sample_result):
    for tier in ("primary", "secondary"):
        hauled_kg = sample_result.tables[f"flows_to_{tier}"]["mass_kg"].sum()
        assert Scene(sample_result).flows(tier)["mass_kg"].sum() == pytest.approx(hauled_kg)


def test_a_region_across_the_antimeridian_stays_whole(small_result):
    tables = dict(small_result.tables)
    for name in ("sites", "areas", "processors"):
        tables[name] = tables[name].assign(lon=(tables[name]["lon"] + 99.5) % 360 - 180)
    halves = [shapely.box(179, 44.5, 180, 46), shapely.box(-180, 44.5, -179, 46)]
    tables["counties"] = gpd.GeoDataFrame({"county": ["West", "East"]}, geometry=halves)
    scene = Scene(replace(small_result, tables=tables))
    assert np.ptp(tables["sites"]["lon"]) > 350
    assert np.ptp(scene.bounds[:, 0]) < 3
    assert sum(signed_area(r) for each in scene.shading.values() for r in each) == pytest.approx(3)


@pytest.mark.parametrize("inches", [4, 9])
@pytest.mark.parametrize("stored_with_towns", [True, False])
def test_the_still_map_names_towns_without_overlaps(sample_result, inches, stored_with_towns):
    tables = {k: v for k, v in sample_result.tables.items() if k != "places" or stored_with_towns}
    ax = replace(sample_result, tables=tables).plot_map(Figure((inches, inches)).add_subplot())
    ax.figure.draw_without_rendering()
    names = [text for text in ax.texts if text.get_visible() and text.get_bbox_patch()]
    assert len(names) >= 10
    assert "Seattle" in [name.get_text() for name in names]
    boxes = [name.get_window_extent() for name in names]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_town_short_of_sites_is_marked_and_named(sample_result):
    places = sample_result.tables["places"]
    places = places.assign(met=places["place"] != "Forks")
    short = replace(sample_result, tables=sample_result.tables | {"places": places})
    assert [town["name"] for town in map_data(Scene(short))["towns"] if town["unmet"]] == ["Forks"]
    ax = short.plot_map(Figure().add_subplot())
    ax.figure.draw_without_rendering()
    assert "Forks" in [text.get_text() for text in ax.texts if text.get_visible()]
    assert "City or town short of sites" in [text.get_text() for text in ax.get_legend().texts]


def test_without_outlines_areas_are_dots(small_result):
    data = map_data(Scene(small_result))
    assert data["counties"] == data["shading"] == []
    served_by = [data["places"][site]["name"] for site in data["areas"]["site"]]
    names = small_result.sites.set_index("site_id")["name"]
    assert served_by == list(names[small_result.areas["site_id"]])
