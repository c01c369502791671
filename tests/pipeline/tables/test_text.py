import codecs
import subprocess
import sys

import pydantic
import pytest

from pipeline.keys.table_file import TableFile
from pipeline.tables import limits
from pipeline.tables.text import read_text

TEXT = 'name = "Doña’s café"\ngap = 0.01\n'


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-32"),
        TEXT.encode("cp1252"),
        TEXT[:12].encode() + TEXT[12:].encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode() + b"\x1a",
        TEXT.replace("\n", "\r").encode(),
    ],
)
def test_text_reads_however_it_was_saved(save, saved):
    assert read_text(save(saved).file) == TEXT


def test_unusable_paths_are_named(tmp_path, save, refusal):
    assert "absent.toml does not exist" in refusal(read_text, tmp_path / "absent.toml")
    assert "is a folder" in refusal(read_text, tmp_path)
    assert "not a text file" in refusal(read_text, save(b"\x89PNG\0\0\0\x01").file)


def test_an_oversize_file_is_refused(save, refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    assert "the limit is" in refusal(read_text, save(TEXT).file)


def test_a_spec_takes_shorthand_and_refuses_unknown_keys():
    assert TableFile.model_validate("a.csv") == TableFile(file="a.csv")
    spec = TableFile(file="a.csv", crs=2927, where={"year": 2024, "listed": True})
    assert (spec.crs, spec.where) == ("2927", {"year": "2024", "listed": "True"})
    assert all(field.description for field in TableFile.model_fields.values())
    with pytest.raises(pydantic.ValidationError):
        TableFile(file="a.csv", shet="Sites")


def test_reading_a_study_loads_no_heavy_library():
    code = (
        "import sys, pipeline.keys.table_file, pipeline.tables.text; print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
