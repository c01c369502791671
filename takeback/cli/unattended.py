"""The commands for schedulers."""

from typing import Annotated

from typer import Option

import takeback
from takeback.cli.options import Common, all_but, with_common
from takeback.cli.show import show


@with_common("snapshot", if_it_fails={"changed": False})
def refresh(
    common: Common,
    accept: Annotated[
        bool, Option("--accept", help="Take a source that is empty or sharply smaller.")
    ] = False,
) -> None:
    """Look for new data, redo what it changes, and say what changed."""
    found = takeback.refresh(common.study, accept=accept, **common.options)
    show(common, found.summary, found.folder)


@with_common(*all_but("workdir", "units", "json"))
def snapshots(common: Common) -> None:
    """List what refresh has kept. Rebuild one with: takeback run --snapshot ID"""
    show(common, {"kind": "snapshots", "snapshots": takeback.snapshots(common.workdir)})
