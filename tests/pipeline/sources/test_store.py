import errno
import hashlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from pipeline.errors import SourceError
from pipeline.sources import census
from pipeline.sources.store import RawStore
from takeback import load_study
from tests.pipeline.sources.servers import Published, block_group_table

WASHINGTON, OREGON = BOTH = census.block_groups("53"), census.block_groups("41")
STATE_PATH, NATION_PATH = (f"/{address}" for address in WASHINGTON.addresses)

PRELUDE = """
import os, pathlib, sys
from pipeline.sources import census
from pipeline.sources.store import RawStore
store, mirror = RawStore(pathlib.Path(sys.argv[1])), sys.argv[2]
both = [census.block_groups("53"), census.block_groups("41")]
"""


def python(script, *arguments):
    command = [sys.executable, "-c", PRELUDE + script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def publish(mirror, rows):
    for wanted in BOTH:
        path = mirror / wanted.addresses[0]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(block_group_table(rows, [wanted.state_fips]))


def sizes(files):
    return [file.size for file in files.values()]


@pytest.fixture
def mirror(tmp_path):
    publish(tmp_path / "mirror", 10)
    return tmp_path / "mirror"


def test_the_real_census_files_pass_their_checks(store, shared):
    wanted = [
        *census.wanted_from_census(load_study("washington").geography).values(),
        census.block_groups("53", 2010),
    ]
    files = store.ensure(wanted, shared / "census")
    estimates = len((shared / "census" / wanted[3].addresses[0]).read_bytes().splitlines()) - 1
    assert estimates > 281  # the cities, and then their parts and counties
    assert sizes(files) == [5311, 3233, 625, estimates, 4783]
    for item in wanted:
        published = shared / "census" / item.addresses[0]
        assert files[item.key].path.read_bytes() == published.read_bytes()


def test_a_study_without_city_rules_needs_no_city_files():
    assert list(census.wanted_from_census(load_study("alaska").geography)) == [
        "block_groups",
        "county_outlines",
    ]


def test_the_manifest_records_address_hash_and_validators(server, store, raw_dir):
    server.routes[STATE_PATH] = Published(table := block_group_table(3))
    store.ensure([WASHINGTON], server.url("/"))
    manifest = json.loads((raw_dir / "manifest.json").read_text())
    entry = manifest["files"][WASHINGTON.key]
    assert manifest["version"] == 1
    assert entry["address"] == server.url(STATE_PATH)
    assert entry["sha256"] == hashlib.sha256(table).hexdigest()
    assert entry["etag"]
    assert entry["fetched_at"].endswith("+00:00")


def test_with_nothing_to_do_nothing_heavy_is_imported(store, raw_dir, mirror):
    store.ensure(BOTH, mirror)
    script = "store.ensure(both, mirror); print(*sys.modules)"
    modules = set(python(script, raw_dir, mirror).stdout.split())
    assert "pipeline.sources.store" in modules
    assert not modules & {"requests", "pandas", "numpy", "rich", "filelock"}


def test_states_without_a_file_share_one_download_of_the_nation(server, store):
    server.routes[NATION_PATH] = Published(block_group_table(4, ["41", "53"]))
    files = store.ensure(BOTH, server.url())
    assert files[WASHINGTON.key].path == files[OREGON.key].path
    assert sizes(files) == [4, 4]
    assert server.statuses == [404, 200, 404, 304]


def test_a_mirror_that_is_missing_or_lacks_the_file(store, mirror):
    with pytest.raises(SourceError, match="neither a folder"):
        store.ensure(BOTH, mirror / "typo")
    with pytest.raises(SourceError, match=r"BG02\.txt does not exist.*BG\.txt does not exist"):
        store.ensure([WASHINGTON, census.block_groups("02")], mirror)
    assert list(store.stored(BOTH)) == [WASHINGTON.key]


def test_a_file_url_is_a_mirror(store, mirror):
    assert sizes(store.ensure(BOTH, mirror.as_uri())) == [10, 10]


@pytest.mark.parametrize(
    ("validator", "answer"), [("ETag", 304), ("Last-Modified", 304), (None, 200)]
)
def test_staging_an_unchanged_source_gives_the_same_file(server, store, validator, answer):
    server.routes[STATE_PATH] = Published(block_group_table(3), validator)
    before = store.ensure([WASHINGTON], server.url())
    assert store.stage([WASHINGTON], server.url()) == before
    assert server.statuses == [200, answer]


def test_staged_content_becomes_current_only_at_commit(store, mirror):
    before = store.ensure(BOTH, mirror)
    publish(mirror, 11)
    staged = store.stage(BOTH, mirror)
    assert store.ensure(BOTH, mirror) == before
    store.commit(staged)
    assert store.stored(BOTH) == staged
    assert sizes(staged) == [11, 11]
    assert before[OREGON.key].path.exists()


def test_a_set_with_a_damaged_member_is_not_committed(store, mirror):
    before = store.ensure(BOTH, mirror)
    publish(mirror, 11)
    staged = store.stage(BOTH, mirror)
    staged[OREGON.key].path.unlink()
    with pytest.raises(SourceError, match="damaged or removed"):
        store.commit(staged)
    assert store.stored(BOTH) == before


@pytest.mark.parametrize(("rows", "shrunk"), [(0, True), (4, True), (5, False), (12, False)])
def test_an_empty_or_much_smaller_source_can_be_told(store, mirror, rows, shrunk):
    before = store.ensure(BOTH, mirror)[OREGON.key]
    publish(mirror, rows)
    assert store.stage(BOTH, mirror)[OREGON.key].has_shrunk(before) is shrunk


def test_mending_does_not_let_a_collapsed_source_in(store, mirror):
    store.ensure(BOTH, mirror)[OREGON.key].path.unlink()
    publish(mirror, 1)
    with pytest.raises(SourceError, match="1 rows, down from 10"):
        store.ensure(BOTH, mirror)


@pytest.mark.parametrize("method", ["ensure", "stage"])
def test_a_damaged_file_is_fetched_again_in_full(server, store, method):
    server.routes[STATE_PATH] = Published(table := block_group_table(3))
    path = store.ensure([WASHINGTON], server.url())[WASHINGTON.key].path
    path.write_bytes(table.replace(b"100", b"900"))
    assert store.stored([WASHINGTON]) == {}
    getattr(store, method)([WASHINGTON], server.url())
    assert path.read_bytes() == table
    assert server.statuses == [200, 200]


@pytest.mark.parametrize("damage", [b"", b'{"version": 1, "fil', b"[]", b"{}", b"\xff\x00\x81"])
def test_a_damaged_manifest_heals_without_the_network(store, raw_dir, mirror, damage):
    before = store.ensure(BOTH, mirror)
    sound = (raw_dir / "manifest.json").read_bytes()
    (raw_dir / "manifest.json").write_bytes(damage)
    assert store.stored(BOTH) == before
    assert store.ensure(BOTH, mirror / "gone") == before
    assert (raw_dir / "manifest.json").read_bytes() == sound


def test_sound_files_are_usable_when_the_manifest_cannot_be_repaired(store, raw_dir, mirror):
    before = store.ensure(BOTH, mirror)
    (raw_dir / "manifest.json").unlink()
    (raw_dir / "manifest.json").mkdir()
    assert store.ensure(BOTH, mirror) == before


def test_with_both_manifests_damaged_the_files_are_fetched_again(store, raw_dir, mirror):
    store.ensure(BOTH, mirror)
    for path in raw_dir.glob("manifest*.json"):
        path.write_text("?")
    assert sizes(store.ensure(BOTH, mirror)) == sizes(store.stored(BOTH)) == [10, 10]


def test_a_manifest_from_a_newer_version_is_left_alone(store, raw_dir, mirror):
    raw_dir.mkdir()
    (raw_dir / "manifest.json").write_text('{"version": 2}')
    with pytest.raises(SourceError, match="newer takeback"):
        store.ensure(BOTH, mirror)


def test_the_folder_can_be_moved(store, raw_dir, mirror):
    store.ensure(BOTH, mirror)
    assert sizes(RawStore(raw_dir.rename(raw_dir.with_name("moved"))).stored(BOTH)) == [10, 10]


@pytest.mark.parametrize("good_writes", [0, 1, 2])
def test_a_full_disk_leaves_the_old_set(store, raw_dir, mirror, monkeypatch, good_writes):
    before = store.ensure(BOTH, mirror)
    publish(mirror, 11)
    room = iter(range(good_writes))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(SourceError, match="No space left"):
            store.commit(store.stage(BOTH, mirror))
    assert store.stored(BOTH) == before
    assert not list(raw_dir.glob(".*.part"))


@pytest.mark.parametrize(("renames", "rows"), [(0, 10), (1, 10), (2, 10), (3, 11), (4, 11)])
def test_dying_before_any_rename_leaves_one_whole_set(store, raw_dir, mirror, renames, rows):
    store.ensure(BOTH, mirror)
    publish(mirror, 11)
    script = f"""
left, rename = list(range({renames})), pathlib.Path.replace
pathlib.Path.replace = lambda *paths: (left.pop(), rename(*paths)) if left else os._exit(9)
staged = store.stage(both, mirror)
store.commit(staged)
store.snapshots.save("new", staged)
"""
    assert python(script, raw_dir, mirror).returncode == 9
    assert sizes(store.stored(BOTH)) == [rows, rows]
    assert store.snapshots.saved() == []
    store.commit(store.stage(BOTH, mirror))
    assert sizes(store.stored(BOTH)) == [11, 11]
    assert not list(raw_dir.glob(".*.part"))


def test_parallel_processes_download_once_and_lose_nothing(server, store, raw_dir, mirror):
    server.folder = mirror
    scripts = [f"store.ensure(both[{part}], mirror)" for part in (":1", "1:", ":")]
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda script: python(script, raw_dir, server.url()), scripts))
    assert [run.stderr for run in runs] == ["", "", ""]
    assert sizes(store.stored(BOTH)) == [10, 10]
    assert len(server.asked) == 2
