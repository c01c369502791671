"""The cheapest or cleanest lawful e-waste take-back network.

>>> import takeback
>>> result = takeback.run("sample")
>>> result.sites.query("open")

Names are loaded on first use, so importing takeback is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from takeback.shadowing import refuse_shadowing_files
from takeback.version import __version__ as __version__

refuse_shadowing_files()

_HOMES = {
    "api": (
        "assess",
        "check",
        "compare",
        "confidence",
        "evaluate",
        "paper",
        "pareto",
        "robust",
        "run",
        "sweep",
    ),
    "errors": ("AuditError", "InfeasibleError", "InputError", "NoPlanError", "SourceError"),
    "stages.job": ("Options",),
    "stages.snapshots.history": ("snapshots",),
    "refreshing.update": ("Changes", "refresh"),
    "report.outputs": ("Analysis", "Result", "load"),
    "study.loading": ("load_study",),
    "study.keys.study": ("Study",),
}
__all__ = [
    "Analysis",
    "AuditError",
    "Changes",
    "InfeasibleError",
    "InputError",
    "NoPlanError",
    "Options",
    "Result",
    "SourceError",
    "Study",
    "assess",
    "check",
    "compare",
    "confidence",
    "evaluate",
    "load",
    "load_study",
    "paper",
    "pareto",
    "refresh",
    "robust",
    "run",
    "snapshots",
    "sweep",
]

if TYPE_CHECKING:
    from takeback.api import (
        assess,
        check,
        compare,
        confidence,
        evaluate,
        paper,
        pareto,
        robust,
        run,
        sweep,
    )
    from takeback.errors import AuditError, InfeasibleError, InputError, NoPlanError, SourceError
    from takeback.refreshing.update import Changes, refresh
    from takeback.report.outputs import Analysis, Result, load
    from takeback.stages.job import Options
    from takeback.stages.snapshots.history import snapshots
    from takeback.study.keys.study import Study
    from takeback.study.loading import load_study
else:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"takeback.{home}"), name)
        raise AttributeError(f"module 'takeback' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
