"""Quantities as they read in messages."""


def mass(kg: float) -> str:
    if kg >= 100_000:
        return f"{kg / 1000:,.0f} t"
    return f"{kg:,.0f} kg" if kg >= 100 else f"{kg:.3g} kg"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"
