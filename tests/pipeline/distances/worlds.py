"""Made-up land and roads, laid out in km east and north of a point."""

from xml.sax.saxutils import quoteattr

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline.distances.land import Plane
from pipeline.distances.router import Router
from pipeline.keys.distances import Distances
from pipeline.region.territory import Territory, no_cities

PLANE = Plane(10.0, -120.0)
STREET = {"highway": "residential"}
FERRY = {"route": "ferry", "motorcar": "yes"}


def at(*places):
    """Latitudes and longitudes, as OpenStreetMap rounds them."""
    return PLANE.points(np.array(places, float)).round(7)


def in_degrees(shapes):
    return shapely.transform(shapes, lambda xy: at(*xy)[:, ::-1])


def crossing(kind, start, end, **more):
    ends = zip(["from_lat", "from_lon", "to_lat", "to_lon"], at(start, end).flat, strict=True)
    return {"kind": kind, **dict(ends), **more}


def router_for(homes, land=(), **settings):
    areas = pd.DataFrame(homes, columns=["lat", "lon"]).assign(population=1, county_id="")
    names = [str(number) for number in range(len(land))]
    counties = gpd.GeoDataFrame(
        {"county_id": names, "county": names}, geometry=list(map(in_degrees, land)), crs=4326
    )
    territory = Territory("Here", areas, counties, no_cities(), gpd.GeoSeries([], crs=4326))
    return Router(Distances(**settings), territory)


def reach_between(homes, sites, land=(), **settings):
    homes, sites = at(*homes), at(*sites)
    router = router_for(homes, land, **settings)
    return router.reach(homes, sites, router.routes(homes, sites))


def write_osm(path, ways, node_tags=None, sign=1):
    """Each way is its tags and then its places. Ways meet where they share one."""
    ids = {place: sign * n for n, place in enumerate({p: 0 for way in ways for p in way[1:]}, 1)}

    def tagged(tags):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())

    nodes = [
        f'<node id="{id_}" lat="{lat:.7f}" lon="{lon:.7f}">'
        f"{tagged((node_tags or {}).get(place, {}))}</node>"
        for (place, id_), (lat, lon) in zip(ids.items(), at(*ids), strict=True)
    ]
    lines = [
        f'<way id="{n}">'
        + "".join(f'<nd ref="{ids[p]}"/>' for p in places)
        + f"{tagged(tags)}</way>"
        for n, (tags, *places) in enumerate(ways, 1)
    ]
    # Ways come first, as Overpass writes them.
    path.write_text("\n".join(['<osm version="0.6">', *lines, *nodes, "</osm>"]), encoding="utf-8")
    return path


def write_layer(path, lines, crs=4326, **columns):
    shapes = [in_degrees(shapely.LineString(line)) for line in lines]
    frame = gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_crs(crs)
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path)
    return path
