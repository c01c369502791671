"""The headline figures of one plan."""

from typing import Any

import numpy as np

from optimize.checks.accounts import Accounts
from optimize.problem.arrays import Flags, Floats
from pipeline.units import KG_PER_POUND
from takeback.law.verdict import near_thresholds, violations
from takeback.planning.case import Case
from takeback.planning.network import notes_on
from takeback.planning.solving import Solved
from takeback.results.doubts import warnings_on
from takeback.results.trips import how_measured, residents, trip_figures
from takeback.study.figures import figures


def plan_summary(solved: Solved, accounts: Accounts) -> dict[str, Any]:
    """Flat, so that it can also be a row of a table."""
    case, plan, places = solved.case, solved.plan, solved.case.places
    cost, co2 = accounts.ledger("cost"), accounts.ledger("co2")

    def component(ledger: dict[tuple[str, str], Floats], name: str) -> float:
        return float(sum(amounts.sum() for key, amounts in ledger.items() if key[1] == name))

    assigned = plan.assignments
    people = residents(solved)
    stand_in = places.sites["stand_in"].to_numpy(bool)
    total_usd, collected_kg = accounts.total("cost"), float(accounts.collected_kg.sum())
    programme_usd = total_usd - accounts.travel("cost")
    return {
        "status": plan.status,
        "model": case.study.solve.model,
        "minimised": case.study.solve.objective,
        "objective": plan.objective,
        "bound": plan.bound,
        "gap": plan.gap,
        "total_cost_usd": total_usd,
        "total_co2_kg": accounts.total("co2"),
        "fixed_cost_usd": component(cost, "fixed"),
        "revenue_usd": 0.0 - component(cost, "resale"),
        "offset_co2_kg": 0.0 - component(co2, "resale"),
        "transport_cost_usd": component(cost, "transport"),
        "travel_cost_usd": accounts.travel("cost"),
        "programme_cost_usd": programme_usd,
        "programme_usd_per_lb": programme_usd / collected_kg * KG_PER_POUND,
        "collected_kg": collected_kg,
        "landfilled_kg": float(accounts.landfilled_kg.sum()),
        "areas": len(places.areas),
        "population": round(case.population.sum()),
        "candidate_sites": len(stand_in),
        "stand_in_sites": int(stand_in.sum()),
        "open_sites": int(plan.site_open.sum()),
        "open_stand_in_sites": int((plan.site_open & stand_in).sum()),
        "open_primary_processors": int(plan.primary_open.sum()),
        "open_secondary_processors": int(plan.secondary_open.sum()),
        "open_stand_in_processors": int(
            places.primaries["stand_in"][plan.primary_open].sum()
            + places.secondaries["stand_in"][plan.secondary_open].sum()
        ),
        **distance_figures(assigned.distance_km, people),
        **trip_figures(solved),
        "compliant": not violations(case.compliance(plan.site_open)),
        "pairs_kept": plan.pairs_kept,
    }


def context(case: Case, kind: str, site_open: Flags | None = None) -> dict[str, Any]:
    """What every summary says about the study and its data."""
    study, places = case.study, case.places
    return {
        "kind": kind,
        "study": study.name,
        "title": study.title or (places.label if study.region.state else study.name),
        "region": places.label,
        "data": study.region.source,
        "distances": how_measured(case),
        "law": study.law.name,
        "law_source": study.law.source,
        "law_unconfirmed": study.law.unconfirmed,
        "law_not_modeled": study.law.not_modeled,
        "populations": places.populations,
        "near_threshold": []
        if site_open is None
        else near_thresholds(case.places_table(site_open)),
        "assumed_figures": sum(figure.standing == "assumed" for figure in figures(study)),
        "unlocated_sites": places.unlocated,
        "notes": notes_on(case),
        "warnings": warnings_on(case, site_open),
        "credits": places.credits,
    }


def distance_figures(distance_km: Floats, people: Floats) -> dict[str, float]:
    """Residents' one-way road distance to their site."""
    names = ("mean_distance_km", "p95_distance_km", "max_distance_km")
    if not people.any():
        return dict.fromkeys(names, float("nan"))
    values = (
        np.average(distance_km, weights=people),
        np.quantile(distance_km, 0.95, weights=people, method="inverted_cdf"),
        distance_km[people > 0].max(),
    )
    return {name: float(value) for name, value in zip(names, values, strict=True)}
