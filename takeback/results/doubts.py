"""The guesses that could change a verdict or a plan: a summary's `warnings`."""

from optimize.problem.arrays import Flags
from takeback.planning.case import Case


def warnings_on(case: Case, site_open: Flags | None = None) -> list[str]:
    """Those about the data, and those that depend on which sites are open."""
    return [*case.places.warnings, *dict.fromkeys(case.study.law.caveats())]
