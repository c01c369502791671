import pytest

from pipeline.assemble import assemble
from pipeline.fetch import fetch
from tests.pipeline.geographies import geography_of


@pytest.fixture(scope="session")
def washington_law():
    return {"sites_per_county": 1, "cities": [{"above_population": 10_000}]}


@pytest.fixture(scope="session")
def from_census(shared, tmp_path_factory):
    """Places for these settings, from the Census files."""
    raw_dir = tmp_path_factory.mktemp("data_raw")

    def make(**settings):
        geography = geography_of(**settings)
        return assemble(geography, fetch(geography, raw_dir, shared / "census"))

    return make


@pytest.fixture
def offline():
    """Places for these settings, on the sample unless they say otherwise."""
    return lambda **settings: assemble(
        geography_of(**{"region": {"source": "sample"}} | settings), {}
    )


@pytest.fixture
def write(tmp_path):
    """Save a file from its lines, and give its path."""

    def save(name, *lines):
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / name

    return save
