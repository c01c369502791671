import pytest

from pipeline.errors import InputError, SourceError
from pipeline.sources import census
from tests.pipeline.sources.servers import Published, block_group_table

AREAS = census.block_groups("53")


@pytest.fixture
def refresh(server, store):
    def run(name, rows, study="first"):
        server.routes[f"/{AREAS.addresses[0]}"] = Published(block_group_table(rows))
        files = store.stage([AREAS], server.url())
        store.commit(files)
        store.snapshots.save(name, files, study=study, details={"rows": rows})
        return files[AREAS.key]

    return run


def test_a_snapshot_outlives_newer_data(store, refresh):
    old = refresh("old", 3)
    refresh("new", 4)
    snapshot = store.snapshots.load("old")
    assert (snapshot.files, snapshot.details) == ({AREAS.key: old}, {"rows": 3})
    assert [saved.name for saved in store.snapshots.saved()] == ["old", "new"]


def test_a_snapshot_holds_a_copy_of_a_local_file(store):
    kept = store.snapshots.keep("sites", "/home/me/my sites.csv", "my sites.csv", b"as it was")
    store.snapshots.save("one", {"sites": kept})
    store.snapshots.prune(1, grace_seconds=0)
    copy = store.snapshots.load("one").files["sites"].path
    assert (copy.name, copy.read_text()) == ("my sites.csv", "as it was")


def test_pruning_frees_only_what_nothing_refers_to(store, refresh):
    files = [
        refresh("other", 1, study="second"),
        refresh("dropped", 3),
        refresh("newest", 4),
    ]
    dropped = store.snapshots.prune(1, study="first", grace_seconds=0)
    assert dropped == ["dropped"]
    assert [file.path.exists() for file in files] == [True, False, True]
    store.snapshots.prune(0, grace_seconds=0)
    assert [file.path.exists() for file in files] == [False, False, True]


def test_pruning_spares_what_another_run_has_staged(server, store):
    server.routes[f"/{AREAS.addresses[0]}"] = Published(block_group_table(3))
    staged = store.stage([AREAS], server.url())
    store.snapshots.prune(0)
    store.commit(staged)
    assert store.stored([AREAS]) == staged


def test_pruning_frees_nothing_while_the_manifest_is_damaged(store, raw_dir, refresh):
    file = refresh("one", 3)
    for path in raw_dir.glob("manifest*.json"):
        path.write_text("?")
    store.snapshots.prune(0, grace_seconds=0)
    assert file.path.exists()


def test_a_snapshot_that_cannot_be_used_says_why(store, raw_dir, refresh):
    refresh("hollow", 3).path.write_text("?")
    refresh("torn", 4)
    (raw_dir / "snapshots" / "torn.json").write_text("{")
    with pytest.raises(SourceError, match="damaged or gone"):
        store.snapshots.load("hollow")
    with pytest.raises(SourceError, match=r"torn\.json is damaged"):
        store.snapshots.load("torn")
    with pytest.raises(InputError, match=r"No snapshot.*hollow"):
        store.snapshots.load("typo")
    with pytest.raises(InputError, match="cannot name"):
        store.snapshots.load("../manifest")
