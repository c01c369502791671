"""The cheapest or cleanest lawful e-waste take-back network.

>>> import takeback
>>> result = takeback.run("sample")
>>> result.sites.query("open")

Names are loaded on first use, so importing takeback is instant and does nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "api": ("assess", "check", "compare", "evaluate", "paper", "pareto", "robust", "run", "sweep"),
    "errors": ("AuditError", "InfeasibleError", "InputError", "NoPlanError", "SourceError"),
    "job": ("Options",),
    "refreshing.history": ("snapshots",),
    "refreshing.update": ("Changes", "refresh"),
    "results.output": ("Analysis", "Result", "load"),
    "study.loading": ("load_study",),
    "study.schema": ("Study",),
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
    from takeback.api import assess, check, compare, evaluate, paper, pareto, robust, run, sweep
    from takeback.errors import AuditError, InfeasibleError, InputError, NoPlanError, SourceError
    from takeback.job import Options
    from takeback.refreshing.history import snapshots
    from takeback.refreshing.update import Changes, refresh
    from takeback.results.output import Analysis, Result, load
    from takeback.study.loading import load_study
    from takeback.study.schema import Study
else:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"takeback.{home}"), name)
        raise AttributeError(f"module 'takeback' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
