"""Sites from their addresses, against a stand-in for the Census Bureau's geocoder."""

import csv
import zipfile

import numpy as np
import pandas as pd
import pytest

from pipeline.assemble import assemble
from pipeline.errors import SourceError
from pipeline.fetch import fetch
from pipeline.keys.sources import DownloadSettings
from pipeline.sources import census, geocoder
from pipeline.sources.spec import Wanted
from pipeline.sphere import haversine_km, points_of
from tests.pipeline.geographies import geography_of
from tests.pipeline.sources import servers

PATH = "/geocoder/locations/addressbatch"
MATCH = ["Match", "Exact", "1 A ST", "-122.32,47.6", "1", "L"]
GAZETTEERS = {
    "zcta": ["GEOID", "98104|47.602|-122.326", "99202|47.656|-117.378", "02134|42.358|-71.128"],
    "place": [
        "USPS|GEOID|NAME",
        "WA|1|Seattle city|47.62|-122.35",
        "WA|2|Mount Vernon city|48.42|-122.31",
        "OH|3|Mount Vernon city|40.39|-82.48",
    ],
}


@pytest.fixture
def service(server, monkeypatch):
    monkeypatch.setenv("TAKEBACK_GEOCODER", server.url())
    server.routes[PATH] = servers.BatchGeocoder({"1ASt,Seattle,WA,98104": MATCH})
    return server.routes[PATH]


@pytest.fixture
def mirror(tmp_path):
    for kind, (header, *rows) in GAZETTEERS.items():
        lines = [f"{header}|INTPTLAT|INTPTLONG|ALAND", *(f"{row}|9000000" for row in rows)]
        name = census.gazetteer(kind).addresses[0].rpartition("/")[2]
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("table.txt", "\n".join(lines) + "\n")
    return tmp_path


@pytest.fixture
def placed(raw_dir, mirror):
    def build(file, geocode, mirror=mirror):
        sites = {"file": file, "geocode": geocode, "missing_candidates": "ignore"}
        geography = geography_of(region={"source": "sample"}, sites=sites)
        settings = DownloadSettings(backoff_seconds=0)
        return assemble(geography, fetch(geography, raw_dir, mirror, settings))

    return build


LIST = [
    "Name,Address,City,Zip,Lat,Lon",
    "Matched,1 A St,Seattle,98104,,",
    "Unmatched,2 B St,Spokane,99202,0,0",
    "Town,3 C St,Mt. Vernon,,,",
    "Mistyped,4 D St,Seattle,99202,,",
    "Given,5 E St,Seattle,98104,47.5,-122.3",
    "Nowhere,6 F St,Atlantis,,,",
]


def test_each_address_gets_the_best_position_there_is(service, placed, write):
    places = placed(write("sites.csv", *LIST), "census")
    assert places.sites[["name", "located_by", "lat"]].to_numpy().tolist() == [
        ["Matched", "census", 47.6],
        ["Unmatched", "zip", 47.656],
        ["Town", "place", 48.42],
        ["Mistyped", "zip", 47.656],
        ["Given", "coordinates", 47.5],
    ]
    assert places.unlocated == ["Nowhere (row 7)"]
    assert "row 5: the ZIP code is far from the city" in places.warnings[0]
    assert [address[0][0] for address in service.sent] == list("12346")


def test_an_address_is_sent_once_and_only_when_asked(server, service, placed, write, raw_dir):
    assert placed(write("sites.csv", *LIST), "zip").sites["located_by"][0] == "zip"
    assert not server.asked
    placed(write("sites.csv", *LIST), "census")
    assert b"Matched" not in server.asked[0].body
    service.sent.clear()
    placed(write("other.csv", *LIST, "New,7 G St,Seattle,98104,,"), "census")
    assert service.sent == [["7 G St", "Seattle", "WA", "98104"]]
    server.routes[PATH] = servers.status(500)
    assert placed(write("sites.csv", *LIST[:3]), "census").sites["located_by"][0] == "census"


def addresses(count):
    return Wanted.geocoded([(f"{n} A St", "Seattle", "WA", "98104") for n in range(count)])


@pytest.mark.parametrize(
    "fault",
    [
        servers.status(503),
        servers.web_page(),
        servers.cut_short(b"x" * 99),
        servers.Answer(b"Oops"),
    ],
)
def test_a_busy_geocoder_is_asked_again(server, service, store, fault):
    server.faults[PATH], service.drops = [fault], 2
    store.ensure([addresses(5)])
    assert sorted(service.sent) == [list(each) for each in addresses(5).street_addresses]


def test_batches_shrink_and_a_failure_keeps_the_answers_so_far(server, service, store):
    service.most_rows = geocoder.BATCH_ROWS // 2
    server.faults[PATH] = [service] * 5 + [servers.status(403)]
    with pytest.raises(SourceError, match=r"geocode 950 of 1,200 addresses.*403.*--geocode zip"):
        store.ensure([addresses(1200)])
    store.ensure([addresses(1200)])
    assert len(service.sent) == 1200


def test_a_study_may_name_the_service(server, service, store_with, monkeypatch):
    monkeypatch.setattr(geocoder, "GEOCODER", server.url("/not-this-one"))
    monkeypatch.delenv("TAKEBACK_GEOCODER")
    store_with(geocoder=server.url(PATH)).ensure([addresses(1)])
    assert len(service.sent) == 1


@pytest.mark.slow
def test_real_hospitals_are_placed_both_ways(service, placed, shared):
    request = shared / "geocoder" / "request.csv"
    answers = list(csv.reader(request.with_name("response.csv").read_text().splitlines()))
    service.answers = {row[1].replace(" ", ""): row[2:] for row in answers}
    exact, rough = (placed(request, way, shared / "census").sites for way in ("census", "zip"))
    assert len(exact) == len(rough) == 79
    counts = exact["located_by"].value_counts()
    assert (counts["census"], counts["census_inexact"]) == (36, 26)
    found = pd.Series({row[0]: row[5] for row in answers if row[2] == "Match"})
    at = exact.set_index("site_id").loc[found.index]
    assert [f"{lon},{lat}" for lat, lon in points_of(at)] == [
        ",".join(str(float(number)) for number in point.split(",")) for point in found
    ]
    apart_km = haversine_km(points_of(exact), points_of(rough))[exact["located_by"] == "census"]
    assert np.median(apart_km) < 5
