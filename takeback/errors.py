"""Every failure that takeback expects, and its exit code."""

from collections.abc import Sequence

from optimize.problem.errors import AuditError, InfeasibleError, NoPlanError
from pipeline.errors import InputError, SourceError

__all__ = [
    "AuditError",
    "DoubtError",
    "InfeasibleError",
    "InputError",
    "NoPlanError",
    "SourceError",
]


class DoubtError(InputError):
    """A run with `--strict` has warnings."""

    def __init__(self, warnings: Sequence[str]) -> None:
        self.reasons = list(warnings)
        opening = "--strict allows no warning. Mend these, or leave it out:"
        super().__init__("\n  ".join([opening, *warnings]))


EXIT_CODES: dict[type[Exception], int] = {
    AuditError: 1,
    InputError: 2,
    InfeasibleError: 3,
    SourceError: 4,
    NoPlanError: 5,
}
