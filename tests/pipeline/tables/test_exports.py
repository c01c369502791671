"""What maps, portals and web pages give, whole and damaged."""

import gzip
import io
import json
import random
import zipfile

import geopandas as gpd
import pandas as pd
import pytest

from pipeline.doubts import Doubt
from pipeline.errors import InputError
from pipeline.keys.table_file import TableFile
from pipeline.tables.distance_tables import read_distances
from pipeline.tables.read import read_areas, read_sites

ROWS = [("A & B", 47.5, -122.25, "Open"), ("Café", 46.25, -120.5, "Closed")]
SITES = pd.DataFrame(ROWS, columns=["Name", "Latitude", "Longitude", "Status"])
POINTS = gpd.GeoDataFrame(
    SITES[["Name", "Status"]],
    geometry=gpd.points_from_xy(SITES.Longitude, SITES.Latitude),
    crs=4326,
)


def each(template, rows=ROWS):
    return "".join(template.format(name.replace("&", "&amp;"), *rest) for name, *rest in rows)


def kml(template, around="{}"):
    point = "<Point><coordinates> {2}, {1},0 </coordinates></Point>"
    marks = each(template.replace("…", f"<name>{{0}}</name>{point}"))
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{around.format(marks)}</Document></kml>'


def zipped(name, text):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, text)
        archive.writestr("images/icon.png", "")
    return buffer.getvalue()


MY_MAPS = kml(
    '<Placemark>…<ExtendedData><Data name="Status"><value>{3}</value></Data>'
    "</ExtendedData></Placemark>",
    "<Folder><name>Layer</name>{}</Folder>",
)
CODES = [{"code": 0, "name": "Open"}, {"code": 1, "name": "Closed"}]
ESRI = {
    "spatialReference": {"wkid": 102100},
    "fields": [{"name": "STATUS", "domain": {"codedValues": CODES}}],
    "features": [
        {"attributes": {"NAME": name, "STATUS": n}, "geometry": {"x": at.x, "y": at.y}}
        for n, (name, at) in enumerate(zip(SITES.Name, POINTS.to_crs(3857).geometry, strict=True))
    ],
}
SOCRATA = {
    "meta": {
        "view": {
            "columns": [
                {"name": "id", "dataTypeName": "meta_data"},
                *({"name": name} for name in ("Agency", "Status", "New Georeferenced Column")),
            ]
        }
    },
    "data": [["x", name, status, f"POINT ({lon} {lat})"] for name, lat, lon, status in ROWS],
}
HEAD = "<tr><th>Name<th>Lat<th>Lon<th>Status"
CELLS = "<tr><td><a href='x'>{0}</a><sup>1</sup><td>{1}<td>{2}<td> {3}&nbsp;"
XML_ROW = "<Row>{}</Row>".format('<Cell><Data ss:Type="String">{}</Data></Cell>' * 4)
EXPORTS = {
    "my maps": MY_MAPS,
    "kmz": zipped("doc.kml", MY_MAPS),
    "balloon table": kml(
        "<Placemark xsi:x=''>…<description><![CDATA[<html><table><tr><td>{0}<tr><td><table>"
        "<tr><td>Status<td>{3}</table></table>]]></description></Placemark>"
    ),
    "folders": kml("<Folder><name>{3} sites</name><Placemark>…</Placemark></Folder>"),
    "web mercator": json.dumps(ESRI),
    "web map layer": json.dumps({"layers": [{"layerDefinition": {}, "featureSet": ESRI}]}),
    "socrata": json.dumps(SOCRATA),
    "wrapped records": json.dumps(
        {"states": [{"code": "WA"}], "result": {"rows": SITES.to_dict("records")}}
    ),
    "lines": SITES.to_json(orient="records", lines=True),
    "callback": f"/* made today */\nshow({POINTS.to_json()});",
    "module": f"// Sites\nconst zoom = {{a: 1}};\nexport default {POINTS.to_json()}",
    "script in a page": f"<html><script>var data = {POINTS.to_json()}; draw(data)</script></html>",
    "osm": "<osm>{}</osm>".format(
        each(
            '<node id="{1}" lat="{1}" lon="{2}"><tag k="name" v="{0}"/>'
            '<tag k="status" v="{3}"/></node>'
        )
    ),
    "page": f"<body><table><tr><td>Menu<td>Home</table><table>{HEAD}{each(CELLS)}</table>",
    "table in a table": f"<table><tr><td>Logo<td><table>{HEAD}{each(CELLS)}</table></table>",
    "table for each county": "".join(
        f"<h2>{row[0]}</h2><table>{HEAD}{each(CELLS, [row])}</table>" for row in ROWS
    ),
    "pandas page": SITES.to_html(),
    "xml spreadsheet": f'<Workbook><Worksheet ss:Name="a"><Table>'
    f"{XML_ROW.format(*SITES) + each(XML_ROW)}</Table></Worksheet></Workbook>",
    "longitude first": "Name,Coordinates,Status\n"
    + "".join(f'{n},"{x},{y}",{s}\n' for n, y, x, s in ROWS),
}


def assert_same(table):
    assert table.frame[["name", "status"]].to_numpy().tolist() == [
        ["A & B", "existing"],
        ["Café", "barred"],
    ]
    assert table.frame[["lat", "lon"]].to_numpy() == pytest.approx(SITES.iloc[:, 1:3].to_numpy())


@pytest.mark.parametrize("kind", EXPORTS)
def test_exports(save, state, kind):
    table = read_sites(save(EXPORTS[kind]), state)
    assert_same(table)
    assert any(isinstance(note, Doubt) for note in table.notes) == (kind == "folders")


def test_kml_as_gdal_writes_it(tmp_path):
    POINTS.to_file(tmp_path / "a.kml", driver="KML")
    assert_same(read_sites(TableFile(file=tmp_path / "a.kml")))


def test_a_cell_that_spans_rows_shifts_none(save):
    rows = "<tr><td rowspan=2>King<td>A<td>47<td>-122<tr><td>B<td>46<td>-122"
    frame = read_sites(save(f"<table><tr><td>County<td>Name<td>Y<td>X{rows}</table>")).frame
    assert frame[["county", "name", "lat"]].to_numpy().tolist() == [
        ["King", "A", 47],
        ["King", "B", 46],
    ]


def test_different_tables_are_chosen_not_guessed(save, refusal):
    page = f"<h1>Sites</h1><table>{HEAD}{each(CELLS)}</table>"
    page += "<h1>Events</h1><table><tr><td>Name<td>Y<td>X<tr><td>E<td>47<td>-122</table>"
    assert read_sites(save(page, sheet="events")).frame["name"].tolist() == ["E"]
    assert "several tables: 'Yards', 'Events'" in refusal(
        read_sites, save(page.replace("Sites", "Yards"))
    )


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(ESRI | {"exceededTransferLimit": True}),
        MY_MAPS.replace("<Folder>", "<NetworkLink><href>more.kml</href></NetworkLink><Folder>"),
        f"<table>{HEAD}{each(CELLS)}",
    ],
)
def test_a_part_of_a_list_is_a_warning(save, text):
    assert isinstance(read_sites(save(text)).notes[0], Doubt)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><kml>&b;</kml>', "entities"),
        ('<!DOCTYPE kml [<!ENTITY a SYSTEM "beside.txt">]><kml>&a;</kml>', "entities"),
        ('<!DOCTYPE kml SYSTEM "beside.txt"><kml>&a;</kml>', "entities"),
        ("<kml><NetworkLink><href>beside.kml</href></NetworkLink></kml>", "only links"),
        ("<kml>" + "<Folder>" * 5000, "nested too deeply"),
        ("<table><tr>" + "<td rowspan=999 colspan=999>" * 20, "cells"),
        ('<Workbook><Worksheet><Row ss:Index="999999999"/></Worksheet></Workbook>', "limits"),
        ("var sites = [{name: 'A'}];", "is JavaScript"),
    ],
    ids=lambda value: value[:20],
)
def test_markup_stays_within_bounds(save, refusal, text, said):
    assert said in refusal(read_sites, save(text))


def saved_by_a_library(name, folder):
    path = folder / name
    if name.endswith("xlsx"):
        SITES.to_excel(path, index=False)
    else:
        POINTS.to_parquet(path) if name.endswith("parquet") else POINTS.to_file(path)
    return path.read_bytes()


def damaged(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(1, 3)):
        at, size = chance.randrange(len(content) + 1), chance.choice([0, 1, 1, 2, 8, 60])
        start = chance.randrange(len(content) + 1)
        content[at : at + size] = chance.choice(
            [
                b"",
                chance.randbytes(size),
                content[start : start + 20],
                chance.choice([*b'" , < > [ ] { } null [] {} -1 1e999 \n \\ud800 &'.split(b" ")]),
            ]
        )
    return bytes(content[: chance.choice([None] * 9 + [at])])


OTHER_SAMPLES = {
    "csv": (read_sites, SITES.to_csv()),
    "gzip": (read_sites, gzip.compress(SITES.to_csv().encode(), mtime=0)),
    "geojson": (read_sites, POINTS.to_json()),
    "geocoded": (
        read_sites,
        '"1","1 A St, B, WA, 98104","Match","Exact","A","-122.3,47.6","1","L"\n',
    ),
    "areas": (read_areas, "id,lat,lon,pop,county\n01,47,-122,5,King\n02,46,-122,6,King\n"),
    "pairs": (read_distances, "from,to,km\na,b,1.5\na,c,null\n"),
    "matrix": (read_distances, "km,b,c\na,1.5,\nd,2,-1\n"),
}
FILES = ["a.xlsx", "a.gpkg", "a.shp.zip", "a.parquet"]


@pytest.mark.filterwarnings("ignore")  # GDAL's, on the damage.
@pytest.mark.parametrize("kind", [*EXPORTS, *OTHER_SAMPLES, *FILES])
def test_a_damaged_file_gives_rows_or_a_message(save, tmp_path, kind):
    reader, sample = OTHER_SAMPLES.get(kind, (read_sites, EXPORTS.get(kind)))
    sample = saved_by_a_library(kind, tmp_path) if kind in FILES else sample
    sample, chance = sample.encode() if isinstance(sample, str) else sample, random.Random(kind)
    name = kind if kind in FILES else "table.csv"
    assert len(reader(save(sample, name)).frame)
    for _ in range(6):
        try:
            assert len(reader(save(damaged(sample, chance), name)).frame)
        except InputError as error:
            assert name in str(error)
