"""The commands that answer a question with several solves."""

from enum import StrEnum
from typing import Annotated, Any, cast

from typer import Option

import takeback
from takeback.cli.options import Common, Scheduler, Workers, with_common
from takeback.cli.show import show_output


class Against(StrEnum):
    co2 = "co2"
    access = "access"
    worst_distance = "worst-distance"


@with_common("model")
def compare(common: Common) -> None:
    """Solve the system, nearest and user models side by side."""
    show_output(common, takeback.compare(common.study, **common.options))


@with_common()
def pareto(
    common: Common,
    points: Annotated[int, Option(help="Steps along the front, with both ends.")] = 11,
    against: Annotated[Against, Option(help="What the cost is traded for.")] = Against.co2,
    within_miles: Annotated[
        float | None, Option(help="Access is the share of residents this near. By default 15.")
    ] = None,
    within_minutes: Annotated[
        float | None, Option(help="Access is the share of residents within this drive.")
    ] = None,
    budget: Annotated[
        float | None, Option(help="The most that the program may cost a year.", metavar="DOLLARS")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Trace cost against CO2, access or the longest trip."""
    front = takeback.pareto(
        common.study,
        points=points,
        against=cast("Any", against.value),
        within_miles=within_miles,
        within_minutes=within_minutes,
        budget=budget,
        workers=workers,
        scheduler=scheduler,
        **common.options,
    )
    show_output(common, front)


@with_common()
def confidence(
    common: Common,
    draws: Annotated[int, Option(help="Sets of figures to draw and solve.")] = 50,
    seed: Annotated[int | None, Option(help="By default the study's uncertainty.seed.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Say how sure the total and the plan are, given the assumed figures."""
    found = takeback.confidence(
        common.study, draws=draws, seed=seed, workers=workers, scheduler=scheduler, **common.options
    )
    show_output(common, found)


@with_common()
def robust(
    common: Common,
    gamma: Annotated[
        str, Option(help="Budgets of uncertainty, with commas.")
    ] = "0,1,2.5,5,10,full",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Protect the plan against the study's uncertainty."""
    budgets = [word.strip() for word in gamma.split(",") if word.strip()]
    found = takeback.robust(
        common.study, gamma=budgets, workers=workers, scheduler=scheduler, **common.options
    )
    show_output(common, found)


@with_common()
def sweep(
    common: Common,
    scenario: Annotated[
        list[str] | None, Option(help="Only this scenario. May be repeated.", metavar="NAME")
    ] = None,
    grid: Annotated[
        list[str] | None, Option(help="Try each value. May be repeated.", metavar="KEY=A,B,C")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve the study's scenarios, or a grid, into one table."""
    from takeback.study.layers import parse_grid

    table = takeback.sweep(
        common.study,
        scenarios=scenario or (),
        grid=parse_grid(grid or []),
        workers=workers,
        scheduler=scheduler,
        **common.options,
    )
    show_output(common, table)


@with_common()
def assess(
    common: Common,
    sensitivity: Annotated[bool, Option(help="Solve again for each assumed figure.")] = True,
    rule_costs: Annotated[bool, Option(help="Solve again without each siting rule.")] = True,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Answer the paper's four policy questions."""
    answers = takeback.assess(
        common.study,
        sensitivity=sensitivity,
        rule_costs=rule_costs,
        workers=workers,
        scheduler=scheduler,
        **common.options,
    )
    show_output(common, answers)


@with_common("study", "sites", "geocode", "roads", "add", "model", "objective", "snapshot")
def paper(common: Common) -> None:
    """Solve the paper's worked example beside its published tables."""
    show_output(common, takeback.paper(**common.options))
