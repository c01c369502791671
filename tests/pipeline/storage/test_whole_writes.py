import subprocess
import sys

import pytest

from pipeline.errors import InputError
from pipeline.storage.whole_writes import recover, whole_folder

# Ends the process without any clean-up, as kill -9 does, just before the nth rename.
DYING_WRITER = """
import itertools, os, pathlib, sys
from pipeline.storage.whole_writes import whole_folder
calls, rename = itertools.count(1), pathlib.Path.rename
def fatal(self, to):
    return os._exit(9) if next(calls) == int(sys.argv[2]) else rename(self, to)
pathlib.Path.rename = fatal
with whole_folder(pathlib.Path(sys.argv[1])) as folder:
    (folder / "new.txt").write_text("new")
"""


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture
def target(tmp_path):
    with whole_folder(tmp_path / "run [1]") as folder:
        (folder / "old.txt").write_text("old")
    return tmp_path / "run [1]"


def test_the_new_folder_replaces_the_old_and_leaves_nothing_else(target):
    with whole_folder(target) as folder:
        (folder / "new.txt").write_text("new")
        recover(target)  # Another process looking in must not disturb a live writer.
        assert names(target) == ["old.txt"]
    assert names(target) == ["new.txt"]
    assert names(target.parent) == [target.name]


def test_a_failed_write_keeps_the_old_folder(target):
    with pytest.raises(InputError, match="No space left"), whole_folder(target):
        raise OSError(28, "No space left on device")
    assert names(target) == ["old.txt"]
    assert names(target.parent) == [target.name]


@pytest.mark.parametrize(("moment", "survivor"), [(1, "old.txt"), (2, "old.txt"), (3, "new.txt")])
def test_a_killed_writer_leaves_one_whole_folder(target, moment, survivor):
    died = subprocess.run([sys.executable, "-c", DYING_WRITER, target, str(moment)])
    assert died.returncode == 9
    recover(target)
    assert names(target) == [survivor]
    assert names(target.parent) == [target.name]


def test_a_file_in_the_way_is_kept(target):
    with pytest.raises(InputError, match="is a file"), whole_folder(target / "old.txt"):
        pass
    assert (target / "old.txt").read_text() == "old"
