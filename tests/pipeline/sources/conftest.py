import pytest

from pipeline.keys.sources import DownloadSettings
from pipeline.sources import census
from pipeline.sources.store import RawStore
from tests.pipeline.sources.servers import serve


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch, tmp_path):
    """A test that forgets its mirror fails, rather than reaching the Census server."""
    monkeypatch.setattr(census, "CENSUS_SERVER", str(tmp_path / "no-mirror-given"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server():
    with serve() as running:
        yield running


@pytest.fixture
def raw_dir(tmp_path):
    return tmp_path / "data_raw"


@pytest.fixture
def store_with(raw_dir):
    def make(**settings):
        return RawStore(raw_dir, DownloadSettings(**{"backoff_seconds": 0} | settings))

    return make


@pytest.fixture
def store(store_with):
    return store_with()
