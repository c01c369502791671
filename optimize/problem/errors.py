"""The ways in which a solve ends without a plan."""


class InfeasibleError(Exception):
    """No plan meets every rule. `reasons` name the rule, the place and the shortfall."""

    def __init__(self, *reasons: str) -> None:
        super().__init__(*reasons)
        self.reasons = reasons

    def __str__(self) -> str:
        return "\n".join(["No plan can meet every rule:", *(f"- {text}" for text in self.reasons)])


class NoPlanError(Exception):
    """The search was stopped before it had a plan, by the time limit or by Ctrl-C."""

    def __init__(self, message: str, interrupted: bool = False) -> None:
        super().__init__(message)
        self.interrupted = interrupted


class AuditError(Exception):
    """A plan failed its audit, so it was thrown away. This is a fault in takeback."""
