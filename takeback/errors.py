"""Every failure that takeback expects, and its exit code."""

from optimize.problem.errors import AuditError, InfeasibleError, NoPlanError
from pipeline.errors import InputError, SourceError

__all__ = ["AuditError", "InfeasibleError", "InputError", "NoPlanError", "SourceError"]

EXIT_CODES: dict[type[Exception], int] = {
    AuditError: 1,
    InputError: 2,
    InfeasibleError: 3,
    SourceError: 4,
    NoPlanError: 5,
}
