"""What can go wrong with one address, before it is worded as a SourceError."""


class Fault(Exception):
    """Asking again will not help. The text completes a sentence about the address."""


class Absent(Fault):
    """Nothing is at this address, so a fallback may be tried."""


class Passing(Fault):
    """Asking again may help."""

    def __init__(self, reason: str, retry_after_seconds: float = 0.0) -> None:
        super().__init__(reason)
        self.retry_after_seconds = retry_after_seconds


class Unreachable(Passing):
    """No connection was made."""
