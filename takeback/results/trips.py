"""What residents' trips take besides km: minutes, bridges and ferries, or a guess over water."""

import numpy as np
import pandas as pd

from optimize.problem.arrays import Flags, Floats, sum_by
from pipeline.distances.routes import UNROUTED, crossings_table
from pipeline.sphere import points_of
from pipeline.tables.findings import quote_all
from takeback.planning.case import Case
from takeback.planning.solving import Solved

_PLACES_NAMED = 8
_MEND = (
    "Add the bridges and car ferries to distances.crossings, or give a road file with --roads. "
    'To accept straight lines, set distances.method = "straight_line".'
)


def residents(solved: Solved) -> Floats:
    """[assignment]: the people that it stands for. Each product's trips count equally."""
    assigned, network = solved.plan.assignments, solved.network
    trips = len(network.sites.items) if network.trips_per_product else 1
    return network.areas.population[assigned.area] * assigned.share / trips


def trip_columns(solved: Solved) -> dict[str, np.ndarray]:
    """[assignment]."""
    reach, assigned = solved.case.places.reach, solved.plan.assignments
    return {
        "minutes": reach.minutes(assigned.area, assigned.site),
        "by_ferry": reach.by_ferry(assigned.area, assigned.site),
        "fare_usd": reach.fare_usd(assigned.area, assigned.site),
    }


def trip_figures(solved: Solved) -> dict[str, float]:
    people, trips = residents(solved), trip_columns(solved)
    return {
        "mean_minutes": float(people @ trips["minutes"] / (people.sum() or np.nan)),
        "residents_by_ferry": round(people[trips["by_ferry"]].sum()),
        "residents_across_water": round(people[_across_water(solved)].sum()),
    }


def crossings_used(solved: Solved) -> pd.DataFrame:
    reach, assigned = solved.case.places.reach, solved.plan.assignments
    if reach.routes is None:
        return crossings_table().assign(residents=0.0)
    table, people = reach.routes.crossings.assign(residents=0.0), residents(solved)
    first = reach.first_passage(assigned.area, assigned.site)
    for trips, crossing in reach.routes.taken(first, assigned.site):
        table["residents"] += sum_by(crossing, people[trips], len(table))
    used = table[table["residents"] > 0]
    return used.sort_values("residents", ascending=False, kind="stable", ignore_index=True)


def how_measured(case: Case) -> str:
    settings = case.study.distances
    estimate = f"straight lines × {settings.circuity:g}"
    speed = f"{settings.speed_mph:g} mph"
    if case.places.method == "roads":
        words = (
            f"the {settings.route} way on the road file, or {estimate} where it has no road; "
            f"minutes are without traffic, at the file's speeds or else assumed ones"
        )
    else:
        around = ", taken around open water or by a bridge or ferry"
        words = f"{estimate}{around * (case.places.method == 'water')}; minutes assume {speed}"
    own = settings.area_site or settings.site_primary or settings.primary_secondary
    return f"Distances{' that your tables do not give' if own else ''} are {words}."


def trip_warnings(solved: Solved) -> list[str]:
    crossings = crossings_used(solved)
    warnings = []
    if (unpriced := crossings["fare_usd"].isna()).any():
        warnings.append(
            "Residents take ferries for which the road file has no fare, so none is charged: "
            f"{quote_all(crossings['name'][unpriced].unique())}. Give their docks and fares in "
            "distances.crossings."
        )
    if (
        _heeds_water(solved.case)
        and (across := _across_water(solved) & (residents(solved) > 0)).any()
    ):
        warnings.append(_water_warning(solved, across))
    return warnings


def row_warnings(case: Case, rows: list[dict[str, object]]) -> list[str]:
    """For many plans at once."""
    most = pd.DataFrame(rows).get("residents_across_water", pd.Series([0])).max()
    if not (_heeds_water(case) and most > 0):
        return []
    return [
        f"Up to {most:,.0f} residents cross open water at the price of a straight drive: see "
        f"residents_across_water in each row. `takeback run` names the places. {_MEND}"
    ]


def _heeds_water(case: Case) -> bool:
    """On routes, those who cross water are the stranded, of whom the build has warned."""
    return case.study.distances.method == "water" and case.places.method == "straight_line"


def _across_water(solved: Solved) -> Flags:
    """[assignment]: priced as a straight line, which is not over land."""
    places, assigned = solved.case.places, solved.plan.assignments
    across: Flags = places.reach.first_passage(assigned.area, assigned.site) == UNROUTED
    if places.land is None or not across.any():
        return np.zeros_like(across)
    across[across] = places.land.across_water(
        points_of(places.areas)[assigned.area[across]],
        points_of(places.sites)[assigned.site[across]],
    )
    return across


def _water_warning(solved: Solved, across: Flags) -> str:
    places, assigned = solved.case.places, solved.plan.assignments
    assert places.land is not None
    usable = points_of(places.sites)[~solved.network.sites.forced_closed]
    homes = places.areas.iloc[assigned.area[across]]
    trips = pd.DataFrame(
        {
            "county": homes["county"].replace("", "no county").to_numpy(),
            "site": places.sites["name"].to_numpy()[assigned.site[across]],
            "people": residents(solved)[across],
            "siteless": ~np.isin(
                places.land.footing(points_of(homes)).mass, places.land.footing(usable).mass
            ),
        }
    )

    def named(rows: pd.DataFrame, with_site: bool) -> str:
        people = rows.groupby("county")["people"].sum().sort_values(ascending=False, kind="stable")
        busiest = rows.groupby(["county", "site"])["people"].sum()
        words = [
            f"{count:,.0f} in {county}" + f", most to {busiest[str(county)].idxmax()}" * with_site
            for county, count in people[:_PLACES_NAMED].items()
        ]
        rest = len(people) - _PLACES_NAMED
        return "; ".join(words + [f"and {rest} more"] * (rest > 0))

    text = (
        f"{trips['people'].sum():,.0f} residents cross open water at the price of a straight "
        f"drive, as no bridge or ferry is known here: {named(trips, True)}. "
    )
    if len(siteless := trips[trips["siteless"]]):
        text += f"Some live on an island with no candidate site: {named(siteless, False)}. "
    return text + _MEND
