"""The columns of each kind of table, and what people call them."""

from dataclasses import dataclass, field, replace

from pipeline.tables import limits
from pipeline.units import KG_PER_POUND, KM_PER_MILE


def _units(sizes: dict[str, float]) -> dict[str, float]:
    return {word: size for words, size in sizes.items() for word in words.split()}


MASS_KG = _units(
    {
        "kg kgs kilograms kilos": 1.0,
        "lb lbs pound pounds": KG_PER_POUND,
        "t tonne tonnes metrictons": 1000.0,
        "shorttons": 2000 * KG_PER_POUND,
    }
)
LENGTH_KM = _units(
    {
        "km kms kilometres kilometers": 1.0,
        "mi mile miles": KM_PER_MILE,
        "m metres meters": 0.001,
        "ft feet": 0.0003048,
    }
)


@dataclass(frozen=True)
class Column:
    """One of our columns. Synonyms are in order of preference, and leave out the unit."""

    name: str
    synonyms: str = ""
    units: dict[str, float] = field(default_factory=dict)
    required: bool = False
    any_header_with_unit: bool = False
    endings: str = ""
    """Last words by which it is known if no header is a synonym, as in "Facility Latitude"."""
    descriptive: bool = False
    """Text of which several columns may be given, or none, with nothing to say about it."""


@dataclass(frozen=True)
class Layout:
    kind: str
    columns: tuple[Column, ...]
    max_rows: int = limits.MAX_ROWS


_POSITION = (
    Column(
        "lat",
        "latitude, site latitude, site lat, gps latitude, gps lat, intptlat, intptlat20, "
        "intptlat10, geolocation latitude, y, point y, y coord, y coordinate, northing",
        endings="latitude lat",
    ),
    Column(
        "lon",
        "longitude, lng, long, site longitude, site lon, gps longitude, gps lon, intptlon, "
        "intptlong, intptlon20, intptlon10, geolocation longitude, x, point x, x coord, "
        "x coordinate, easting",
        endings="longitude lon lng long",
    ),
    Column(
        "position",
        "lat lon, lat long, lat lng, latitude longitude, lon lat, lng lat, long lat, "
        "longitude latitude, geolocation, coordinates, coords, gps, wkt, geometry, the geom, "
        "geom, point, georeference, geocoded column, mapping location, location 1, location",
    ),
)
_COUNTY = Column(
    "county",
    "county id, county fips, county code, countyfp, countyfp20, county name, ctyname, parish",
)
_FACILITY = (
    Column("status"),
    Column("fixed_cost_usd", "fixed cost, fixed costs, fixed usd"),
    Column("capacity_kg", "capacity, max capacity, maximum capacity", MASS_KG),
    Column("minimum_kg", "minimum, min, minimum throughput", MASS_KG),
    Column("stand_in"),
    Column(
        "located_by", "match type, addr type, accuracy type, geocode precision", descriptive=True
    ),
    Column(
        "address",
        "street address, physical address, site address, address 1, address line 1, addr, addr 1, "
        "street, street 1, street name, full address, one line address, single line",
        endings="address addr street address1",
        descriptive=True,
    ),
    Column(
        "house_number",
        "street number, street no, house no, address number",
        endings="housenumber",
        descriptive=True,
    ),
    Column(
        "city",
        "city name, town, municipality, city town, city state zip, city state, locality, community",
        endings="city town",
        descriptive=True,
    ),
    Column("state", "st, state code, state abbr, state name", endings="state", descriptive=True),
    Column(
        "zip",
        "zip code, postal code, postcode, zip 5, zip 4, zip cd, postal, zip postal code",
        endings="zip zipcode postcode postalcode zip5",
        descriptive=True,
    ),
)

SITES = Layout(
    "sites",
    (
        Column(
            "site_id",
            "id, site number, site no, site code, facility id, provider id, collector id, "
            "location id, store id, feature id",
        ),
        Column(
            "name",
            "site name, facility name, provider name, collector name, location name, "
            "business name, store name, company name, company, site, facility, collector, "
            "organization name, organization, organisation, business, collection site, title",
        ),
        *_POSITION,
        *_FACILITY,
        Column("dedicated_fraction", "dedicated, dedicated share, dedicated percent"),
        Column("open"),
        replace(_COUNTY, endings="county countyname"),
        Column("source"),
    ),
)
PROCESSORS = Layout(
    "processors",
    (
        Column("processor_id", "id, facility id, plant id, site id, feature id"),
        Column(
            "name",
            "processor name, facility name, plant name, company name, company, processor, "
            "facility, plant",
        ),
        *_POSITION,
        *_FACILITY,
        Column("process"),
        Column("accepts", "materials, materials accepted, accepted materials"),
    ),
)
AREAS = Layout(
    "areas",
    (
        Column(
            "area_id",
            "geoid, geoid20, geoid10, id, block group, tract, zcta, zip, zip code, feature id",
        ),
        Column("name", "area name, namelsad", descriptive=True),
        *_POSITION,
        Column(
            "population",
            "pop, total population, total pop, residents, people, persons, pop20, pop2020, pop100",
            required=True,
        ),
        _COUNTY,
        Column("city", "city name, town, municipality"),
        Column("supply_kg", "supply", MASS_KG),
    ),
)
DISTANCES = Layout(
    "distances",
    (
        Column(
            "origin",
            "origin id, from, from id, source, source id, input id, in fid, origin oid, orig, "
            "origin name, from name, start, start id, area id, area, geoid, site id, site",
            required=True,
        ),
        Column(
            "destination",
            "destination id, dest, dest id, to, to id, target, target id, near fid, "
            "destination oid, destination name, to name, end, end id, processor id, processor, "
            "site id, site, site name, facility id, facility",
            required=True,
        ),
        Column(
            "distance_km",
            "distance, dist, road distance, network distance, driving distance, length",
            LENGTH_KM,
            required=True,
            any_header_with_unit=True,
        ),
    ),
    limits.MAX_DISTANCE_ROWS,
)


def county_values(value: str) -> Layout:
    """A county, and either its supply in any unit of mass or the column headed `value`."""
    county = replace(_COUNTY, synonyms=_COUNTY.synonyms + ", fips, geoid, name", required=True)
    if value == "supply_kg":
        column = Column(value, "supply, weight, collected", MASS_KG, True, True)
    else:
        column = Column(value, required=True)
    return Layout("counties", (county, column))
