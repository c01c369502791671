import pickle
import shutil
import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from pipeline.assemble import assemble
from pipeline.build import build, fingerprint
from pipeline.built_tables import load
from pipeline.errors import InputError
from pipeline.fetch import fetch, stored
from pipeline.sources.census import wanted_from_census
from takeback import load_study
from tests.pipeline.geographies import geography_of

SAMPLE = {"source": "sample"}


@pytest.fixture
def sites(write):
    return write("sites.csv", "id,lat,lon", "a,47.61,-122.33", "b,47.66,-117.42")


@pytest.mark.parametrize("source", ["sample", "files"])
def test_what_is_loaded_is_what_was_assembled(tmp_path, write, sites, source):
    geography = geography_of(
        region={"source": source, "areas": write("a.csv", "id,lat,lon,pop", "h,47.6,-122.3,5")},
        sites={"file": sites},
        distances={"area_site": write("km.csv", "from,to,km", "h,b,1"), "nearest_sites": 1},
    )
    folder = build(geography, {}, tmp_path / "processed")
    made, loaded = assemble(geography, {}), pickle.loads(pickle.dumps(load(folder)))
    for name in ("areas", "sites", "primaries", "secondaries", "counties", "cities"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(made, name))
    for name in ("site_primary_km", "primary_secondary_km", "notes", "credits", "label"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(made, name))
    np.testing.assert_array_equal(loaded.reach.nearest([0], 3), made.reach.nearest([0], 3))
    assert gpd.read_parquet(folder / "counties.parquet").crs == "EPSG:4326"


def test_an_unchanged_build_is_skipped_without_heavy_imports(tmp_path, shared):
    script = """
import sys, pathlib
from pipeline.build import build
from pipeline.fetch import fetch
from takeback import load_study
work, geography = pathlib.Path(sys.argv[1]), load_study("washington").geography
print(build(geography, fetch(geography, work / "raw"), work / "processed").name)
print(*{"numpy", "pandas", "geopandas", "sklearn", "requests"} & set(sys.modules))
"""
    geography = load_study("washington").geography
    raw = fetch(geography, tmp_path / "raw", shared / "census")
    folder = build(geography, raw, tmp_path / "processed")
    again = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert again.stdout.split() == [folder.name], again.stderr
    assert stored(geography, tmp_path / "raw") == raw


@pytest.mark.parametrize("name", ["sites.parquet", "manifest.json", "about.json"])
def test_a_damaged_folder_is_rebuilt(tmp_path, sites, name):
    geography = geography_of(region=SAMPLE, sites={"file": sites})
    folder = build(geography, {}, tmp_path / "processed")
    (folder / name).write_bytes((folder / name).read_bytes()[:-9])
    with pytest.raises(InputError, match="takeback build"):
        load(folder)
    assert len(load(build(geography, {}, tmp_path / "processed")).sites) == 2


def test_the_fingerprint_follows_content_and_the_settings_that_matter(tmp_path, sites):
    def name(file=sites, **settings):
        return fingerprint(geography_of(region=SAMPLE, sites={"file": file}, **settings), {})

    first = name()
    (tmp_path / "moved").mkdir()
    assert name(shutil.copy(sites, tmp_path / "moved")) == first
    assert name(law={"name": "Act", "max_sites": 5, "max_distance_km": 90}) == first
    assert name(law={"sites_per_county": 1}) != first
    assert name(distances={"circuity": 1.2}) != first
    assert name(None, law={"max_distance_km": 90}) != name(None)
    sites.write_text("id,lat,lon\na,47.62,-122.33")
    assert name() != first
    with pytest.raises(InputError, match=r"absent\.csv does not exist"):
        name(tmp_path / "absent.csv")


def test_a_shapefiles_attributes_are_part_of_the_fingerprint(tmp_path):
    names = set()
    for site in ("Depot", "Shop"):
        shapes = gpd.GeoDataFrame({"name": [site]}, geometry=gpd.points_from_xy([-122], [47]))
        shapes.set_crs("EPSG:4326").to_file(tmp_path / "sites.shp")
        names.add(
            fingerprint(geography_of(region=SAMPLE, sites={"file": tmp_path / "sites.shp"}), {})
        )
    assert len(names) == 2


def test_only_what_the_study_needs_is_fetched(tmp_path, washington_law):
    def roles(**settings):
        return set(wanted_from_census(geography_of(**settings)))

    assert roles(region={"state": "TX"}) == {"block_groups", "county_outlines"}
    assert roles(region={"state": "TX", "areas": "a.csv"}, law=washington_law) == {
        "county_outlines",
        "city_limits",
        "city_populations",
    }
    assert fetch(geography_of(region=SAMPLE, law=washington_law), tmp_path / "raw") == {}
    with pytest.raises(InputError, match="takeback fetch"):
        stored(geography_of(region={"state": "TX"}), tmp_path / "raw")


def test_a_live_list_joins_the_file_with_its_credit(tmp_path, write, sites):
    write("live.csv", "id,name,lat,lon", "1,Same,47.6101,-122.33", "2,New,47.25,-122.44")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/live.csv"
        sources = {"county": {"kind": "file", "url": url, "credit": "A county (CC0)"}}
        geography = geography_of(region=SAMPLE, sites={"file": sites, "sources": sources})
        raw = fetch(geography, tmp_path / "raw")
        server.shutdown()
    places = load(build(geography, raw, tmp_path / "processed"))
    assert places.sites[["site_id", "city", "source"]].values.tolist() == [
        ["a", "Seattle", "sites.csv; county"],
        ["b", "Spokane", "sites.csv"],
        ["county:2", "Tacoma", "county"],
    ]
    assert "A county (CC0)" in places.credits
