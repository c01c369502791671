"""`compare`: the three behavior models side by side."""

from dataclasses import replace

from optimize.checks.accounts import Accounts
from optimize.checks.audit import faults
from optimize.problem.goal import Goal
from takeback.planning.solving import Solved, settled_network, solve_case
from takeback.report.outputs import Analysis
from takeback.results.assemble import analysis_of, record_of
from takeback.stages.job import Job

MODELS = ("system", "nearest", "user")


def compare(job: Job) -> Analysis:
    job.claim("compare")
    case = job.case()
    solved: dict[str, Solved] = {}
    with job.timed("solve"):
        network = settled_network(case)
        for model in MODELS:
            variant = replace(case, study=job.with_overrides({"solve.model": model}).study)
            solved[model] = solve_case(variant, network).unless_interrupted()
    solved["nearest"] = _better_of(solved["nearest"], solved["user"])
    solved["system"] = _better_of(_better_of(solved["system"], solved["nearest"]), solved["user"])

    records = {model: record_of(each) for model, each in solved.items()}
    system = dict(records["system"]["row"])
    for record in records.values():
        row = record["row"]
        row["extra_cost_usd"] = row["total_cost_usd"] - system["total_cost_usd"]
        row["extra_co2_kg"] = row["total_co2_kg"] - system["total_co2_kg"]
    user = records["user"]["row"]
    labelled = [({"model": model}, record) for model, record in records.items()]
    return job.finish(
        Analysis,
        analysis_of(
            case,
            "compare",
            labelled,
            free_choice_cost_usd=user["extra_cost_usd"],
            free_choice_co2_kg=user["extra_co2_kg"],
        ),
    )


def _better_of(own: Solved, other: Solved) -> Solved:
    """Within the gap, a stricter model may find the better plan. It then serves both."""
    solve = own.case.study.solve
    value = Accounts(own.network, other.plan).total(solve.objective)
    plan = replace(
        other.plan,
        objective=value,
        bound=min(own.plan.bound, value),
        status=own.plan.status,
        earlier_gap=0.0,
        log=own.plan.log,
    )
    goal = Goal(solve.objective, nearest=solve.model == "nearest")
    if value < own.plan.objective and not faults(own.network, goal, plan):
        return replace(own, plan=plan)
    return own
