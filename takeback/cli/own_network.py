"""The commands for a network of the user's own."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

import takeback
from takeback.cli.options import Common, all_but, with_common
from takeback.cli.show import show, show_output


@with_common("add")
def check(common: Common) -> None:
    """List each rule that your sites do not meet. Exits with 3 if there is any."""
    checked = takeback.check(common.study, **common.options)
    show_output(common, checked)
    if not checked.summary["compliant"]:
        raise typer.Exit(3)


@with_common("add")
def evaluate(common: Common) -> None:
    """Cost your sites as they stand, and the loss of each."""
    result = takeback.evaluate(common.study, **common.options)
    show_output(common, result)


@with_common(*all_but("json"))
def init(
    common: Common,
    folder: Annotated[Path, Argument(help="Where to write them.", metavar="DIR")] = Path(),
) -> None:
    """Write a commented study and small input files to edit."""
    from takeback.study.starter import write_starter

    show(common, {"kind": "init", "files": [str(path) for path in write_starter(folder)]})
