import shutil

import pytest

from takeback.results.folder import read_summary
from tests.pipeline.sources.servers import serve
from tests.takeback.refreshing import world
from tests.takeback.refreshing.office import Office


@pytest.fixture(scope="session")
def _refreshed_once(tmp_path_factory):
    with serve() as server:
        folder, server.routes = tmp_path_factory.mktemp("office"), world.routes()
        office = Office(folder, server, world.write_study(folder, server.url()))
        office.refresh()
        ahead = office.copy_to(tmp_path_factory.mktemp("ahead") / "office")
        ahead.add_a_depot(build=True)
        ahead.refresh()
        office.tables_with_a_depot = (
            ahead.folder / "data_processed" / read_summary(ahead.result)["build"]
        )
        yield office, office.copy_to(tmp_path_factory.mktemp("kept") / "office").folder


@pytest.fixture(scope="session")
def reset(_refreshed_once):
    """Puts the folder back in the same place, since the study names its files in full."""
    office, kept = _refreshed_once

    def put_back():
        shutil.rmtree(office.folder)
        shutil.copytree(kept, office.folder)
        server = office.server
        server.routes, server.faults, server.asked, server.statuses = world.routes(), {}, [], []
        return office

    return put_back


@pytest.fixture
def office(reset):
    """Just after its first refresh."""
    return reset()


@pytest.fixture
def new_office(office):
    """With only the study and its own list."""
    for name in ("data_raw", "data_processed", "results"):
        shutil.rmtree(office.folder / name)
    return office
