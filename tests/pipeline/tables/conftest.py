import pytest
import shapely

from pipeline.errors import InputError
from pipeline.keys.table_file import TableFile


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its spec."""

    def write(content, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return TableFile(file=path, **options)

    return write


@pytest.fixture
def refusal():
    """Call a reader that must refuse, and give its message."""

    def call(reader, *arguments, **options):
        with pytest.raises(InputError) as caught:
            reader(*arguments, **options)
        return str(caught.value)

    return call


@pytest.fixture(scope="session")
def state():
    """Roughly Washington."""
    return shapely.box(-124.8, 45.6, -117.0, 49.0)
