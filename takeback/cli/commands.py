"""The `takeback` command, and the order in which its help lists the rest."""

from typing import Annotated

import typer
from typer import Option

import takeback
from takeback.cli import own_network, questions, stages, unattended

PANELS = {
    "Stages": (stages.run, stages.fetch, stages.build, stages.solve, stages.report),
    "Questions": (
        questions.compare,
        questions.confidence,
        questions.pareto,
        questions.robust,
        questions.sweep,
        questions.assess,
        questions.paper,
    ),
    "Your own network": (own_network.check, own_network.evaluate, own_network.init),
    "Keeping up to date": (unattended.refresh, unattended.snapshots),
    "Tools": (stages.export,),
}

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for panel, commands in PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"takeback {takeback.__version__}")
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[
        bool, Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Find the cheapest or cleanest lawful e-waste take-back network. Start with: takeback run"""
