"""An unmet rule in words."""

import math
from typing import Any

from optimize.problem.wording import counted

_MOST_NAMED = 25


def violation(unmet: dict[str, Any]) -> str:
    if not unmet["measure"].startswith("open sites"):
        found = math.floor(unmet["found"] * 1e4) / 1e4
        return f"{unmet['place']}: the law asks for {unmet['measure']}; {found:.2%} are."
    verb = "allows" if unmet["measure"].endswith("at most") else "needs"
    required = counted(unmet["required"], "site")
    return f"{unmet['place']}: the {unmet['rule']} rule {verb} {required}; found {unmet['found']}."


def grounds(summary: dict[str, Any]) -> list[str]:
    """Beside a verdict: whose figures it used, and where other figures might change it."""
    said = []
    if figures := summary.get("populations"):
        said.append(f"Its thresholds are applied to {figures}.")
    if close := summary.get("near_threshold"):
        names = [f"{each['place']} ({each['population']:,})" for each in close[:_MOST_NAMED]]
        more = f", and {len(close) - len(names)} more" if len(close) > len(names) else ""
        said.append(f"Within 5% of a threshold, and with no site: {', '.join(names)}{more}.")
    return said


def limits(summary: dict[str, Any]) -> list[str]:
    """Where the study's rules and the law may part."""
    return [
        *(f"Unconfirmed: {each}" for each in summary.get("law_unconfirmed", ())),
        *(f"Not modeled: {each}" for each in summary.get("law_not_modeled", ())),
    ]
