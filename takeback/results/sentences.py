"""A summary in words, the same in the terminal, the report and notebooks."""

import math
from typing import Any

from optimize.problem.wording import counted
from takeback.law.words import grounds
from takeback.results.sureness import beside_a_total
from takeback.results.units import (
    co2,
    digits_apart,
    distance,
    dollars,
    gap,
    mass,
    restated,
    rounded,
)

Summary = dict[str, Any]


def plan(summary: Summary) -> list[str]:
    return [
        totals(summary),
        *beside_a_total(summary),
        facilities(summary),
        distances(summary),
        lawfulness(summary),
        *grounds(summary),
        proof(summary),
    ]


def changes(summary: Summary) -> list[str]:
    """From today: what opens, what it costs, and whose drive gets shorter."""
    if not (today := summary.get("today")):
        return []
    opened, closed, sites = today["sites_opened"], today["sites_closed"], today["open_sites"]
    if not (opened or closed):
        return [
            f"Nothing changes from today: the plan keeps the {counted(sites, 'existing site')}."
        ]
    added = summary["added_sites"]
    stand_ins = _stand_ins(sum(site["stand_in"] for site in added))
    opens = f"opens {counted(opened, 'site')}{stand_ins}" if opened else "opens no site"
    keeps = f"closes {closed:,} of" if closed else "keeps"
    named = f": it adds {listed([site['name'] for site in added])}" if 0 < opened <= 3 else ""
    lines = [f"The plan {opens} and {keeps} today's {sites:,}{named}."]
    if "reason" in today:
        cannot = "cannot do the job alone" if today["status"] == "infeasible" else "were not costed"
        why = restated(today["reason"].split("; ")[0]).rstrip(".")
        lines.append(f"Today's sites {cannot} ({why}), so there is no cost to compare.")
    else:
        usd = summary["programme_cost_usd"] - today["programme_cost_usd"]
        lines.append(
            f"Against today, it {difference(summary, today)}. Without residents' driving, the "
            f"program's own cost {'falls' if usd < 0 else 'rises'} by {dollars(abs(usd))}."
        )
    if today["rules_unmet"]:
        lines.append(f"Today's sites leave {counted(today['rules_unmet'], 'siting rule')} unmet.")
    lines += _drives(today)
    if left_out := len(summary["unlocated_sites"]):
        lines.append(
            f"Any existing site among the {left_out:,} without coordinates is not counted."
        )
    return lines


def _drives(today: Summary) -> list[str]:
    lines, counties = ["Nobody's drive gets shorter."], today["counties_nearer"]
    if today["residents_nearer"]:
        where = f", {'above all ' * (len(counties) > 3)}in {listed(counties[:3])}"
        lines = [
            f"The drive gets shorter for {residents(today['residents_nearer'])}, by "
            f"{distance(today['saved_km'])} on average{where if counties else ''}."
        ]
    if today["residents_farther"]:
        lines.append(f"It gets longer for {residents(today['residents_farther'])}.")
    if today["residents_unreached"]:
        lines.append(
            f"The plan brings a site within reach of {residents(today['residents_unreached'])}."
        )
    return lines


def residents(count: float) -> str:
    return f"{rounded(count)} resident{'' if count == 1 else 's'}"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _stand_ins(count: int) -> str:
    return f" ({counted(count, 'stand-in')})" if count else ""


def totals(summary: Summary) -> str:
    kg = summary["total_co2_kg"]
    return (
        f"Taking back {mass(summary['collected_kg'])} a year costs "
        f"{dollars(summary['total_cost_usd'])}, "
        f"with residents' driving, and {'avoids' if kg < 0 else 'emits'} a net {co2(kg)}."
    )


def facilities(summary: Summary) -> str:
    return (
        f"Open: {summary['open_sites']:,} of {counted(summary['candidate_sites'], 'site')}"
        f"{_stand_ins(summary['open_stand_in_sites'])}, and {summary['open_primary_processors']} "
        f"primary and {counted(summary['open_secondary_processors'], 'secondary processor')}"
        f"{_stand_ins(summary['open_stand_in_processors'])}."
    )


def distances(summary: Summary) -> str:
    if not summary["population"]:
        return "The areas have no residents."
    ferry = ""
    if count := summary.get("residents_by_ferry"):
        ferry = f" A ferry carries {residents(count)}, and its fare is in their travel cost."
    return (
        f"Residents drive {distance(summary['mean_distance_km'])} to their site on average, one "
        f"way, and {distance(summary['max_distance_km'], up=not summary['compliant'])} at worst."
        f"{ferry}"
    )


def lawfulness(summary: Summary) -> str:
    law, stand_ins = summary["law"] or "the study's siting rules", summary["open_stand_in_sites"]
    if not summary["compliant"]:
        return (
            f"The network does not meet {law}: {counted(len(summary['violations']), 'rule')} unmet."
        )
    if not summary["rules_checked"]:
        return "The study has no siting law."
    places = [
        f"{count} {one if count == 1 else many}"
        for key, one, many in (
            ("counties_covered", "county", "counties"),
            ("cities_covered", "city", "cities"),
            ("towns_covered", "town", "towns"),
        )
        if (count := summary.get(key))
    ]
    covers = f", covering {listed(places)}" if places else ""
    proviso = ", provided that its stand-ins become real sites" if stand_ins else ""
    return f"The network meets {law}{covers}{proviso}."


def proof(summary: Summary) -> str:
    best = {"cost": "cheapest", "co2": "cleanest"}[summary["minimised"]]
    among = {
        "system": "possible",
        "nearest": "in which residents go to the nearest open site",
        "user": "that leaves residents their shortest trips",
    }[summary["model"]]
    given = ", for these sites" if summary["kind"] == "evaluate" else ""
    early = {
        "time_limit": " The time limit stopped the search.",
        "interrupted": " The search was interrupted.",
        "stalled": " The gap had stopped shrinking, so the search ended. To search on, give "
        "--time-limit; to accept such a gap sooner, give --gap.",
    }
    proved = f"and proved to be within a gap of {gap(summary['gap'])} of"
    if gap(summary["gap"]) == "unknown":
        proved = "but nothing is proved about how near it is to"
    if gap(summary["gap"]) == "optimal":
        proved = "and proved optimal:"
    stopped = early.get(summary["status"], "")
    return f"The plan is audited, {proved} the {best} {among}{given}.{stopped}"


def data(summary: Summary) -> str:
    """What the result stands on."""
    people = {
        "census": "Populations and boundaries are from the US Census Bureau.",
        "sample": "The data are an approximate sample of Washington, for trying takeback and not "
        "for quoting.",
        "files": "Residents and places are from the study's own tables.",
    }[summary["data"]]
    first = (summary.get("rows") or [summary])[0]
    own = first.get("candidate_sites", 0) - first.get("stand_in_sites", 0)
    if not own or summary["data"] == "files" or summary["kind"] == "sweep":
        return people
    return f"{people} The study's own list gives {counted(own, 'site')}."


def caveat(summary: Summary) -> str:
    rows = summary.get("rows") or [summary]
    stand_ins = any(
        row.get("open_stand_in_sites") or row.get("open_stand_in_processors") for row in rows
    )
    return (
        f"This rests on {counted(summary['assumed_figures'], 'assumed figure')}, listed in "
        f"inputs.csv{', and on stand-in facilities' if stand_ins else ''}."
    )


def change(usd: float, kg: float) -> str:
    costs = f"{dollars(abs(usd))} a year {'less' if usd < 0 else 'more'}"
    emits = f"{co2(kg)} {'less' if kg < 0 else 'more'}"
    return (
        f"costs {'the same' if abs(usd) < 0.005 else costs} "
        f"and emits {'the same CO2' if abs(kg) < 0.005 else emits}"
    )


def within_gap(*plans: Summary) -> bool:
    """Each optimum lies between its bound and its plan. If those ranges meet, they may be equal."""
    best = min(plan["objective"] for plan in plans)
    comparable = len({plan["minimised"] for plan in plans}) == 1
    return comparable and all(plan["bound"] is None or plan["bound"] <= best for plan in plans)


def difference(plan: Summary, other: Summary) -> str:
    """How `plan` differs from `other`, and whether more search could undo that."""
    usd, kg = (plan[key] - other[key] for key in ("total_cost_usd", "total_co2_kg"))
    amount = abs(usd if plan["minimised"] == "cost" else kg)
    doubt = (
        ", which is within the solves' gaps" if amount >= 0.5 and within_gap(plan, other) else ""
    )
    return change(usd, kg) + doubt


def comparison(summary: Summary) -> list[str]:
    system, nearest, user = summary["rows"]
    return [
        "Against one planner who decides everything, letting residents have their shortest trips "
        f"(user) {difference(user, system)}.",
        "Planning the sites, and letting residents go to the nearest one (nearest), "
        f"{difference(nearest, system)}.",
    ]


def answers(summary: Summary) -> list[tuple[str, str]]:
    """The four questions of `assess`, each with its answer."""

    def routes(mark: str) -> str:
        chosen = [row["route"].replace("_", "-") for row in summary["routes"] if row[mark]]
        names = sorted(set(chosen), key=lambda name: (-chosen.count(name), name))
        if len(names) == 1:
            return f"{names[0]} for every product"
        return ", ".join(f"{name} for {counted(chosen.count(name), 'product')}" for name in names)

    stages = (
        f"Before resale, {summary['largest_cost_stage']} costs most "
        f"({summary['largest_cost_share']:.0%}, {dollars(summary['largest_cost_amount'])}) "
        f"and {summary['largest_co2_stage']} emits most "
        f"({summary['largest_co2_share']:.0%}, {co2(summary['largest_co2_amount'])}). "
        f"The largest offset, {co2(summary['largest_offset_amount'])}, "
        f"comes from {summary['largest_offset_stage']}."
    )
    optimised, all_open, lawless = summary["rows"]
    savings = (
        f"Against every candidate open, the optimized plan {difference(optimised, all_open)}. "
        f"Against no law, the siting law {difference(optimised, lawless)}."
    )
    treatment = (
        f"Cleanest: {routes('cleanest')}. Cheapest: {routes('cheapest')}. "
        f"Cheapest plant: {routes('cheapest_plant')}."
    )
    price, carbon = summary["usd_per_tonne_avoided"], summary["carbon_price_usd_per_tonne"]
    assumed = "assumed " if summary["carbon_price_assumed"] else ""
    worth = "The network emits more than landfilling everything would, so it avoids no CO2."
    if price is not None and not math.isnan(price):
        digits = digits_apart([price, carbon])
        worth = (
            "Against landfilling everything, each metric ton of CO2 avoided costs "
            f"{dollars(price, digits)}, {'above' if price > carbon else 'within'} the "
            f"{assumed}carbon price of {dollars(carbon, digits)}. "
            "This counts carbon alone, not the lead and mercury kept out of the ground."
        )
    return [
        ("Which stage contributes most?", stages),
        ("What does optimization save, and what does the law cost?", savings),
        ("Which treatment is cleanest, and which cheapest?", treatment),
        ("Is the cost justified by the CO2 avoided?", worth),
    ]
