"""One table, saved in many ways, gives one result."""

import gzip
import io
import json
import zipfile

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest

from pipeline.keys.table_file import TableFile
from pipeline.tables import limits
from pipeline.tables.read import read_processors, read_sites

HEADER = "site_id,name,lat,lon,capacity_kg\n"
BODY = "007,Café A,47.5,-122.25,1200.5\n008,Site B,46.25,-120.5,30000\n"
CLEAN = HEADER + BODY
SITES = pd.DataFrame(
    {
        "site_id": ["007", "008"],
        "name": ["Café A", "Site B"],
        "lat": [47.5, 46.25],
        "lon": [-122.25, -120.5],
        "capacity_kg": [1200.5, 30000],
    }
)


def assert_same(table):
    pd.testing.assert_frame_equal(table.frame[SITES.columns], SITES, check_dtype=False)
    assert table.unlocated == []


def first_position(written):
    return CLEAN.replace("47.5,-122.25", written)


def one_cell(header, first, second):
    return first_position(first).replace("46.25,-120.5", second).replace("lat,lon", header)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def points(crs=4326):
    shapes = gpd.points_from_xy(SITES.lon, SITES.lat)
    return gpd.GeoDataFrame(SITES.drop(columns=["lat", "lon"]), geometry=shapes, crs=4326).to_crs(
        crs
    )


SAVED = {
    "clean": CLEAN,
    "marked": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").replace("30000", "30.000"),
    "pipes": CLEAN.replace(",", "|"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": 'Sites, by name\n"Two\nlines"\n,,,,\n' + CLEAN,
    "empty rows": HEADER + "\n,,,,\n" + BODY + "\n\n",
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "spaces round quotes": CLEAN.replace("Site B", ' "Site B" '),
    "synonyms": "ID,Facility Name,Latitude (WGS84),LNG,Capacity (kg/yr)\n" + BODY,
    "x and y": CLEAN.replace("lat,lon", "Y,X"),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("30000", '"30,000"'),
    "units in cells": CLEAN.replace("1200.5", "1 200.5 kg"),
    "units row": HEADER + ",,deg,deg,kg\n" + BODY,
    "hemispheres": first_position("47.5° N,W 122.25"),
    "minutes": first_position("47°30'00\"N,122 15 W"),
    "typographic minus": first_position("47.5,−122.25"),
    "accounting minus": first_position("47.5,(122.25)"),
    "pair pasted in one cell": first_position('"47.5, -122.25",'),
    "pair column": one_cell("Location", '"1 Any St\n(47.5, -122.25)"', "46.25N 120.5W"),
    "wkt": one_cell("WKT", "POINT (-122.25 47.5)", "POINT(-120.5 46.25)"),
    "shielded codes": CLEAN.replace("007", '="007"').replace("008", "'008"),
    "header repeated": CLEAN.replace("008", HEADER + "008"),
    "total": CLEAN + "Total,,93.75,-242.75,31200.5\n",
    "footer": CLEAN + "\nSource: our survey\n",
    "trailing commas": HEADER + BODY.replace("\n", ",,\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"data/sites.csv": CLEAN, "__MACOSX/._sites.csv": "", "readme.txt": ""}),
    "records": SITES.to_json(orient="records"),
}


@pytest.mark.parametrize("way", SAVED)
def test_text_files(save, state, way):
    assert_same(read_sites(save(SAVED[way]), state))


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.shp.zip", "a.parquet"])
@pytest.mark.parametrize("crs", [4326, 2927])
def test_shapes_in_a_declared_system(tmp_path, state, name, crs):
    path = tmp_path / name
    shapes = points(crs).rename(columns={"capacity_kg": "capacity_k"} if "shp" in name else {})
    shapes.to_parquet(path) if "parquet" in name else shapes.to_file(path)
    assert_same(read_sites(TableFile(file=path), state))


def test_plain_parquet(save):
    assert_same(read_sites(save(SITES.to_parquet())))


def test_projected_columns_need_their_system(save, refusal):
    shapes = points(2927).geometry
    text = SITES.assign(lat=shapes.y, lon=shapes.x).to_csv(index=False)
    assert_same(read_sites(save(text, crs="EPSG:2927")))
    assert "set `crs`" in refusal(read_sites, save(text))
    assert "look like degrees" in refusal(read_sites, save(CLEAN, crs="EPSG:2927"))
    assert "is unknown" in refusal(read_sites, save(text, crs="state plane"))


def test_layers_are_chosen_not_guessed(tmp_path, refusal):
    path = tmp_path / "a.gpkg"
    points().head(1).to_file(path, layer="old")
    points().to_file(path, layer="new")
    assert "several layers" in refusal(read_sites, TableFile(file=path))
    assert_same(read_sites(TableFile(file=path, sheet="New")))


def test_a_workbook_keeps_its_row_numbers_and_stored_numbers(tmp_path, refusal):
    book = openpyxl.Workbook()
    book.active.append(["About this list"])
    sheet = book.create_sheet("List")
    for row in [[], ["Our sites"], [None, *SITES], *([None, *r] for r in SITES.to_numpy())]:
        sheet.append(row)
    path = tmp_path / "a.xlsx"
    book.save(path)
    table = read_sites(TableFile(file=path, decimal=","))
    assert_same(table)
    assert table.frame.row.tolist() == [4, 5]
    assert "read the sheet 'List'" in table.notes[0]
    assert "Did you mean 'List'?" in refusal(read_sites, TableFile(file=path, sheet="Lst"))

    book.copy_worksheet(sheet)
    book.save(path)
    assert "several sheets" in refusal(read_sites, TableFile(file=path))


def test_workbook_cells_that_only_look_blank(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*SITES, "status"])
    book.active.append([1, "A", 47.5, -122.25, "=1+1", "existing"])
    book.active.append([2, "B", 46.5, -122.25, "#N/A"])
    book.active.merge_cells("F2:F3")
    book.save(tmp_path / "a.xlsx")
    table = read_sites(TableFile(file=tmp_path / "a.xlsx"))
    assert table.frame.site_id.tolist() == ["1", "2"]
    assert table.frame.status.tolist() == ["existing", "existing"]
    assert "(E3) read as blank" in table.notes[0]
    assert "(E2) read as blank" in table.notes[1]


def test_a_stray_far_cell_is_refused_before_loading(tmp_path, refusal):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "name", "x"
    book.save(tmp_path / "a.xlsx")
    assert "cells; the limit" in refusal(read_sites, TableFile(file=tmp_path / "a.xlsx"))


def test_features_give_their_own_ids_and_may_lack_shapes(save):
    point = {"type": "Point", "coordinates": [-122.25, 47.5, 10]}
    features = [
        {"type": "Feature", "id": "p1", "properties": {"name": "A"}, "geometry": point},
        {"type": "Feature", "id": "p2", "properties": {"name": "B"}, "geometry": None},
    ]
    table = read_processors(save(json.dumps({"features": features}).encode("utf-16")))
    assert table.frame.to_numpy().tolist() == [[1, "p1", "A", 47.5, -122.25]]
    assert table.unlocated == ["B (p2, row 2)"]


def test_a_declared_encoding_is_used_and_an_assumed_one_is_noted(save):
    assert_same(read_sites(save(CLEAN.encode("cp850"), encoding="cp850")))
    assert "Windows-1252" in read_sites(save(CLEAN.encode("cp1252"))).notes[0]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "is empty"),
        (HEADER, "no rows of sites"),
        (BODY, "no lat column"),
        ("<!DOCTYPE html><p>Sign in", "web page"),
        ('{"features": [', "not valid JSON"),
        (b"PK\x03\x04 cut short", "cannot be unzipped"),
        (b"PAR1 cut short", "cannot be read as Parquet"),
        (b"\xd0\xcf\x11\xe0 cut short", "cannot be read as a workbook"),
        (zipped({"a.pdf": ""}), "holds no shapefile"),
        (zipped({"a.shp": b"\x00\x00\x27\x0a"}), "a.dbf is missing"),
        (CLEAN.replace("Site B", '"Site B'), "row 3: a quotation mark"),
        (CLEAN.replace("Site B", "Site, B"), "row 3: it has 6 cells under 5 headers"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_broken_files_say_why(save, refusal, content, said):
    message = refusal(read_sites, save(content))
    assert "table.csv" in message
    assert said in message


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_padding_that_unzips_enormously_is_refused(save, refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "SMALL_ZIP_BYTES", 1000)
    assert "unzips to" in refusal(read_sites, save(pack(b"0" * 1_000_000)))


def test_too_many_rows_are_refused(save, refusal):
    text = HEADER + "a\n" * (limits.MAX_ROWS + 1)
    assert "2,000,001 rows; the limit is 2,000,000" in refusal(read_sites, save(text))
