"""What it takes to place a study's addresses. It reads the user's lists, so it loads pandas."""

from functools import lru_cache

import numpy as np
import pandas as pd

from pipeline.keys.geography import Geography
from pipeline.keys.table_file import TableFile
from pipeline.sources.census import gazetteer
from pipeline.sources.spec import Wanted
from pipeline.states import find_state
from pipeline.storage.manifests import file_hash
from pipeline.tables.addresses import Address
from pipeline.tables.limits import read_bytes
from pipeline.tables.read import read_processors, read_sites


def wanted_for_addresses(geography: Geography) -> dict[str, Wanted]:
    """By role. Nothing, if every row of the user's files has coordinates."""
    files = {"sites": geography.sites.file}
    files |= {"primary": geography.primary.file, "secondary": geography.secondary.file}
    addresses = {
        in_state(address, geography)
        for kind, file in files.items()
        if file
        for address in _unplaced(kind == "sites", file.model_dump_json(), _version(file))
    }
    if not addresses and not geography.sites.sources:
        return {}
    wanted = {"zip": gazetteer("zcta"), "place": gazetteer("place")}
    streets = sorted(address for address in addresses if address.street)
    if geography.sites.geocode == "census" and streets:
        wanted["census"] = Wanted.geocoded(streets)
    return wanted


def in_state(address: Address, geography: Geography) -> Address:
    """An address that names no state is in the study's, unless its ZIP can speak for it."""
    region = geography.region
    state = region.state or ("Washington" if region.source == "sample" else None)
    if address.state or not state or (address.zip and not address.city):
        return address
    return address._replace(state=find_state(state).postal)


def _version(file: TableFile) -> tuple[str, ...]:
    read_bytes(file.file, 0)  # Refuses a missing file.
    parts = [file.file, file.file.with_suffix(".dbf")]
    return tuple(file_hash(part) for part in parts if part.is_file())


@lru_cache(maxsize=8)
def _unplaced(of_sites: bool, settings: str, version: tuple[str, ...]) -> list[Address]:
    """What the reader will ask a geocoder for. Each stage wants to know, so it is remembered."""
    asked: list[Address] = []

    def listen(addresses: list[Address]) -> pd.DataFrame:
        asked.extend(addresses)
        return pd.DataFrame({"lat": np.nan, "lon": np.nan, "located_by": [""] * len(addresses)})

    read = read_sites if of_sites else read_processors
    read(TableFile.model_validate_json(settings), need_coordinates=False, geocode=listen)
    return asked
