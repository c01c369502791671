"""How long water and roads take to build, and how near the water rule comes to the highways."""

import numpy as np
import osmium

import takeback
from benchmarks.bench import alone
from pipeline.distances.router import Router
from pipeline.fetch import fetch
from pipeline.region.choose_source import make_territory
from pipeline.sphere import points_of

SEGMENTS = 1_500_000
SEGMENTS_IN_A_WAY = 10
WASHINGTON = (45.5, -124.8), (49.0, -116.9)
THE_SOUND = (47.0, -123.3), (48.6, -122.1)


def write_grid(path, segments=SEGMENTS):
    """Streets over all of Washington. Every node is a junction: the worst case for a search."""
    side = int(np.ceil(np.sqrt(segments / 2))) + 1
    random = np.random.default_rng(0)
    cells = np.indices((side, side)).reshape(2, -1).T + random.uniform(-0.3, 0.3, (side**2, 2))
    low, high = np.array(WASHINGTON)
    ids = 1 + np.arange(side**2).reshape(side, side)
    with osmium.SimpleWriter(str(path)) as writer:
        for id_, (lat, lon) in enumerate((low + cells * (high - low) / side).tolist(), 1):
            writer.add_node(osmium.osm.mutable.Node(id=id_, location=(lon, lat)))
        way = 0
        for number, street in enumerate([*ids.tolist(), *ids.T.tolist()]):
            tags = {"highway": "residential" if number % 20 else "primary"}
            tags |= {3: {"oneway": "yes"}, 4: {"oneway": "-1"}}.get(number % 20, {})
            for start in range(0, side - 1, SEGMENTS_IN_A_WAY):
                way, nodes = way + 1, street[start : start + SEGMENTS_IN_A_WAY + 1]
                writer.add_way(osmium.osm.mutable.Way(id=way, nodes=nodes, tags=tags))
    return {}


def roads(bench):
    """`takeback build` for Washington's 5,296 areas and 595 sites, and then the same again."""
    alone(write_grid, grid := bench.workdir / "grid.osm.pbf")
    given = ["washington", "--mirror", bench.shared / "census", "--workdir", bench.workdir]
    bench.command("fetch", *given)
    for name, options, target in (
        ("Straight lines", ["--set", "distances.method=straight_line"], ""),
        ("The water rule", [], "2 s more"),
        ("State routes", ["--roads", bench.state_routes], "20 s"),
        (f"{SEGMENTS:,} segments", ["--roads", grid], "300 s, 4 GB"),
    ):
        words = ["build", *given, "--sites", bench.real_sites, *options]
        first, second = alone(bench.command, *words), bench.command(*words)
        yield {
            "Distances": name,
            "Build, s": f"{first['seconds']:.1f}",
            "Memory, GB": f"{first['memory_gb']:.2f}",
            "Again, s": f"{second['seconds']:.1f}",
            "Target": target,
        }


def water(bench):
    """Errors against the state routes, between block groups with Puget Sound in between."""
    geography = takeback.load_study("washington").geography
    raw = fetch(geography, bench.workdir / "data_raw", bench.shared / "census")
    territory = make_territory(geography, raw)
    points = points_of(territory.areas)
    points = points[((points > THE_SOUND[0]) & (points < THE_SOUND[1])).all(axis=1)]
    origins, ends = np.split(np.random.default_rng(0).permutation(points)[:1_200], [1_000])
    pairs = np.indices((len(origins), len(ends))).reshape(2, -1)

    def measured(overrides):
        router = Router(takeback.load_study("washington", overrides).distances, territory)
        reach = router.reach(origins, ends, router.routes(origins, ends))
        return reach.road_km(*pairs), reach.by_ferry(*pairs), router.land

    road_km, by_ferry, land = measured({"distances.roads": bench.state_routes})
    across = land.across_water(origins[pairs[0]], ends[pairs[1]])
    for name, method in (("Straight lines", "straight_line"), ("The water rule", "water")):
        error = measured({"distances.method": method})[0] / road_km - 1
        for trips, rows in (("drive", across & ~by_ferry), ("take a ferry", across & by_ferry)):
            low, median, high = np.quantile(error[rows], [0.05, 0.5, 0.95])
            yield {
                "Distances": name,
                "Trips that": f"{trips} ({rows.sum():,})",
                "Mean size of error": f"{np.abs(error[rows]).mean():.0%}",
                "Median": f"{median:+.0%}",
                "Nine in ten": f"{low:+.0%} to {high:+.0%}",
            }
