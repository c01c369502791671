"""Quantities and lists as they read in messages."""

MOST_REASONS = 12


def mass(kg: float) -> str:
    if kg >= 100_000:
        return f"{kg / 1000:,.0f} t"
    return f"{kg:,.0f} kg" if kg >= 100 else f"{kg:.3g} kg"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def shortened(reasons: list[str]) -> list[str]:
    if len(reasons) <= MOST_REASONS:
        return reasons
    return [*reasons[:MOST_REASONS], f"and {len(reasons) - MOST_REASONS} more like these"]
