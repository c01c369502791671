"""`robust`: what protection against uncertainty costs, and what it buys."""

import math
from collections.abc import Sequence
from dataclasses import fields

from optimize.checks.accounts import Accounts
from optimize.problem.goal import Protection
from optimize.questions.simulation import simulate, uncertain_groups, violation_bound
from takeback.analyses.batch import Batch, Task
from takeback.errors import InputError
from takeback.planning.solving import Solved, solve_case
from takeback.report.outputs import Analysis
from takeback.results.assemble import Record, analysis_of, record_of
from takeback.stages.fingerprints import digest
from takeback.study.keys.study import Study

DEVIATIONS = [field.name for field in fields(Protection)][1:]


def robust(batch: Batch, gammas: Sequence[float | str]) -> Analysis:
    job, study = batch.job, batch.job.study
    budgets = [_budget(gamma) for gamma in gammas]
    if not budgets:
        raise InputError("--gamma: give at least one budget, as in --gamma 0,1,2.5,full.")
    if not any(getattr(study.uncertainty, name) for name in DEVIATIONS):
        raise InputError(
            f"Study {study.name} has nothing uncertain. Set deviations in [uncertainty], "
            "as in --set uncertainty.trips=0.3."
        )
    job.claim("robust")
    built = job.build(job.fetch())
    case = job.case(built)
    with job.timed("solve"):
        nominal = solve_case(case).unless_interrupted()
    network = nominal.network
    groups = uncertain_groups(network, study.solve.objective, _protection(study, 0))
    limited = min(network.sites.capacity_kg.min(), network.sites.item_capacity_kg.min()) < math.inf
    full = float(max(groups, 1, len(network.areas) if limited else 0))
    budgets = sorted({full if gamma == math.inf else gamma for gamma in budgets})
    inputs = job.fingerprint(built)
    tasks = [
        Task(f"gamma {gamma:g}", digest([inputs, "robust", gamma]), _protected, "", gamma)
        for gamma in budgets
    ]
    records = batch.run(tasks, {"": nominal})
    labelled = [({"gamma": gamma}, record) for gamma, record in zip(budgets, records, strict=True)]
    saved = job.finish(
        Analysis,
        analysis_of(
            case,
            "robust",
            labelled,
            nominal_objective=nominal.plan.objective,
            minimised=study.solve.objective,
            uncertain_groups=groups,
            draws=study.uncertainty.draws,
        ),
    )
    batch.forget(tasks)
    return saved


def _budget(gamma: float | str) -> float:
    try:
        value = math.inf if gamma == "full" else float(gamma)
    except ValueError:
        value = math.nan
    if not value >= 0:
        raise InputError(
            f"--gamma {gamma}: give numbers from 0, or full, as in --gamma 0,1,2.5,full."
        )
    return value


def _protection(study: Study, gamma: float) -> Protection:
    return Protection(gamma, **{name: getattr(study.uncertainty, name) for name in DEVIATIONS})


def _protected(nominal: Solved, gamma: float) -> Record:
    study, network = nominal.case.study, nominal.network
    protection, measure = _protection(study, gamma), study.solve.objective
    solved = solve_case(nominal.case, network, protection, nominal.plan) if gamma else nominal
    accounts = Accounts(network, solved.plan)
    failed = simulate(
        accounts, measure, protection, study.uncertainty.draws, study.uncertainty.seed
    )
    price = solved.plan.objective - nominal.plan.objective
    return record_of(
        solved,
        price_of_robustness=price,
        price_of_robustness_share=price / max(abs(nominal.plan.objective), 1.0),
        violation_bound=violation_bound(gamma, uncertain_groups(network, measure, protection)),
        violation_rate=failed.objective,
        site_capacity_violation_rate=failed.site_capacity,
        processor_capacity_violation_rate=failed.processor_capacity,
        any_violation_rate=failed.anything,
    )
