"""The functions that users call. Each matches the command of the same name.

A study is a bundled name, a state's name, a path or a `Study`. `Options` lists the keywords.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack, cast

from takeback.analyses import assess as _assess
from takeback.analyses import compare as _compare
from takeback.analyses import confidence as _confidence
from takeback.analyses import existing as _existing
from takeback.analyses import paper as _paper
from takeback.analyses import pareto as _pareto
from takeback.analyses import robust as _robust
from takeback.analyses import sweep as _sweep
from takeback.analyses.batch import Batch
from takeback.report.outputs import Analysis, Result, load
from takeback.stages.job import Job, Options
from takeback.study.loading import StudyLike


def run(
    study: StudyLike = "sample",
    *,
    force: bool = False,
    start: Result | None = None,
    **options: Unpack[Options],
) -> Result:
    """Fetch, build, solve and report, skipping whatever is up to date unless `force` is set.

    `start` is a result solved in this process, whose pairs and prices warm the search.
    """
    job = Job.of(study, **options)
    with job.locked():
        return job.update(job.fetch(), force=force, start=start) or cast(
            Result, load(job.folder(), job.units)
        )


def compare(study: StudyLike = "sample", **options: Unpack[Options]) -> Analysis:
    """The system, nearest and user models side by side."""
    return _compare.compare(Job.of(study, **options))


def pareto(
    study: StudyLike = "sample",
    *,
    points: int = 11,
    against: Literal["co2", "access", "worst-distance"] = "co2",
    within_miles: float | None = None,
    within_minutes: float | None = None,
    budget: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Cost against CO2, access or the longest trip, from the cheapest plan to the best at that.

    Access is the share of residents `within_miles` (by default 15) or `within_minutes` of a site.
    `budget` limits the program's yearly cost, in dollars.
    """
    batch = Batch(Job.of(study, **options), workers, scheduler)
    return _pareto.pareto(batch, points, against, within_miles, within_minutes, budget)


def confidence(
    study: StudyLike = "sample",
    *,
    draws: int = 50,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """The range of the answer, and how often each site opens, over draws of the assumed figures."""
    return _confidence.confidence(Batch(Job.of(study, **options), workers, scheduler), draws, seed)


def robust(
    study: StudyLike = "sample",
    *,
    gamma: Sequence[float | str] = (0, 1, 2.5, 5, 10, "full"),
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """A plan protected against the study's deviations for each budget of uncertainty."""
    budgets = [gamma] if isinstance(gamma, str | int | float) else gamma
    return _robust.robust(Batch(Job.of(study, **options), workers, scheduler), budgets)


def sweep(
    study: StudyLike = "sample",
    *,
    scenarios: Sequence[str] = (),
    grid: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """The named scenarios, or all of them, or a `grid` of study keys and values, as one table."""
    names = [scenarios] if isinstance(scenarios, str) else scenarios
    return _sweep.sweep(Batch(Job.of(study, **options), workers, scheduler), names, grid)


def assess(
    study: StudyLike = "sample",
    *,
    sensitivity: bool = True,
    rule_costs: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """The paper's four policy questions.

    `sensitivity` solves again for each assumed figure, and `rule_costs` without each siting rule.
    """
    batch = Batch(Job.of(study, **options), workers, scheduler)
    return _assess.assess(batch, sensitivity, rule_costs)


def check(study: StudyLike = "sample", **options: Unpack[Options]) -> Analysis:
    """Whether the listed `sites` meet the study's law. Adds no stand-ins."""
    return _existing.check(Job.of(study, **options))


def evaluate(study: StudyLike = "sample", **options: Unpack[Options]) -> Result:
    """What the listed `sites` cost as they stand, and what losing each would cost."""
    return _existing.evaluate(Job.of(study, **options))


def paper(**options: Unpack[Options]) -> Analysis:
    """The paper's worked example beside its published figures."""
    return _paper.paper(Job.of("example", **options))
