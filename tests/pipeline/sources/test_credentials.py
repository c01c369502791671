import base64
import logging

import pytest

from pipeline.errors import InputError, SourceError
from pipeline.keys.sources import SiteSource
from pipeline.redact import public
from pipeline.sources import census
from pipeline.sources.spec import Wanted
from tests.pipeline.sources import servers
from tests.pipeline.sources.servers import (
    ArcGisLayer,
    Published,
    SocrataDataSet,
    as_json,
    serve,
    status,
)

SECRET = "made-up-secret"
ROWS = [{"name": "Site", "lat": 47, "lon": -121}]
ROUTES = {
    "file": Published(b"name,lat,lon\nSite,47,-121\n"),
    "arcgis": ArcGisLayer(ROWS),
    "socrata": SocrataDataSet(ROWS),
}


@pytest.fixture(autouse=True)
def nothing_leaks(monkeypatch, caplog, raw_dir):
    monkeypatch.setenv("LIST_TOKEN", f"{SECRET}\n")
    caplog.set_level(logging.DEBUG)
    yield
    assert not any(SECRET in record.getMessage() for record in caplog.get_records("call"))
    assert not any(SECRET in path.read_text() for path in raw_dir.glob("*.json"))


def with_token(kind, server):
    url = server.url("/query")
    source = SiteSource(kind=kind, url=url, token_env="LIST_TOKEN", credit="Made up")
    return Wanted.site_list("test", source)


def with_login(server, path):
    return server.url(f"{path}?token={SECRET}").replace("//", f"//me:{SECRET}@")


@pytest.mark.parametrize("service", [ArcGisLayer, SocrataDataSet])
def test_the_service_gets_the_token_in_its_own_header(server, store, service):
    server.routes["/query"] = service(ROWS, token=SECRET)
    wanted = with_token("arcgis" if service is ArcGisLayer else "socrata", server)
    assert store.ensure([wanted])[wanted.key].size == 1


@pytest.mark.parametrize("kind", ROUTES)
def test_a_token_follows_a_redirect_only_on_its_own_server(server, store, kind):
    def redirect(target):
        return lambda asked: status(
            307, Location=target + "".join(f"&{k}={v}" for k, v in asked.parameters.items())
        )

    with serve() as other:
        server.routes = {"/query": redirect("/moved?"), "/moved": redirect(other.url("/list?"))}
        other.routes["/list"] = ROUTES[kind]
        store.ensure([with_token(kind, server)])
    assert {SECRET in str(asked.headers) for asked in server.asked} == {True}
    assert {SECRET in str(asked.headers) for asked in other.asked} == {False}


@pytest.mark.parametrize(
    "fault",
    [
        as_json({"error": {"code": 498, "message": f"Invalid token {SECRET}"}}),
        as_json({"message": "x" * 200 + SECRET}, 503),
        status(302, Location=f"nonsense://{SECRET}"),
        servers.cut_short(b"0123456789"),
    ],
)
@pytest.mark.parametrize("place", ["environment", "url"])
def test_no_failure_repeats_a_secret(server, store, fault, place):
    server.routes["/query"] = fault
    in_url = SiteSource(kind="arcgis", url=with_login(server, "/query"), credit="Made up")
    wanted = Wanted.site_list("test", in_url) if place == "url" else with_token("arcgis", server)
    with pytest.raises(SourceError) as failure:
        store.ensure([wanted])
    assert SECRET[:7] not in str(failure.value)
    assert (failure.value.__cause__, failure.value.__context__) == (None, None)


def test_credentials_in_a_url_are_sent_but_never_shown(server, store):
    server.routes["/list.csv"] = ROUTES["file"]
    source = SiteSource(kind="file", url=with_login(server, "/list.csv"), credit="Made up")
    files = store.ensure([wanted := Wanted.site_list("test", source)])
    login = base64.b64encode(f"me:{SECRET}".encode()).decode()
    assert server.asked[0].headers["Authorization"] == f"Basic {login}"
    assert server.asked[0].parameters == {"token": SECRET}
    assert SECRET not in f"{files} {wanted} {source.model_dump_json()}"
    # The study saved with a result must still find its files.
    saved = SiteSource.model_validate_json(source.model_dump_json())
    assert Wanted.site_list("test", saved).key == wanted.key


def test_credentials_in_a_mirror_are_never_shown(server, store):
    areas = census.block_groups("53")
    server.routes[f"/{areas.addresses[0]}"] = Published(servers.block_group_table(1))
    assert SECRET not in str(store.ensure([areas], with_login(server, "/")))
    with pytest.raises(SourceError, match="404") as failure:
        store.ensure([census.county_outlines()], with_login(server, "/"))
    assert SECRET not in str(failure.value)


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("https://me:p@ss@host/a", "https://host/a"),
        ("https://me:p/ss@host/a", "https://host/a"),
        ("https://host:8080/a@b", "https://host:8080/a@b"),
        ("https://host/a?$$app_token=x&year=1", "https://host/a?$$app_token=HIDDEN&year=1"),
    ],
)
def test_an_address_is_shown_without_its_credentials(address, shown):
    assert public(address) == shown


def test_a_token_is_needed_only_to_download(server, store, monkeypatch):
    server.routes["/query"] = ROUTES["arcgis"]
    files = store.ensure([wanted := with_token("arcgis", server)])
    monkeypatch.delenv("LIST_TOKEN")
    assert store.ensure([wanted]) == files
    with pytest.raises(InputError, match="LIST_TOKEN"):
        store.stage([wanted])
