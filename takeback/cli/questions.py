"""The commands that answer a question with several solves."""

from typing import Annotated

from typer import Option

import takeback
from takeback.cli.options import Common, Scheduler, Workers, with_common
from takeback.cli.show import show_output


@with_common("model")
def compare(common: Common) -> None:
    """Solve the system, nearest and user models side by side."""
    show_output(common, takeback.compare(common.study, **common.options))


@with_common()
def pareto(
    common: Common,
    points: Annotated[int, Option(help="Steps of CO2, with both ends.")] = 11,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Trace cost against CO2."""
    front = takeback.pareto(
        common.study, points=points, workers=workers, scheduler=scheduler, **common.options
    )
    show_output(common, front)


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
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Answer the paper's four policy questions."""
    answers = takeback.assess(
        common.study,
        sensitivity=sensitivity,
        workers=workers,
        scheduler=scheduler,
        **common.options,
    )
    show_output(common, answers)


@with_common("study", "sites", "geocode", "roads", "add", "model", "objective", "snapshot")
def paper(common: Common) -> None:
    """Solve the paper's worked example beside its published tables."""
    show_output(common, takeback.paper(**common.options))
