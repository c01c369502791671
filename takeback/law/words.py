"""An unmet rule in words."""

import math
from typing import Any

from optimize.problem.wording import counted


def violation(unmet: dict[str, Any]) -> str:
    if not unmet["measure"].startswith("open sites"):
        found = math.floor(unmet["found"] * 1e4) / 1e4
        return f"{unmet['place']}: the law asks for {unmet['measure']}; {found:.2%} are."
    verb = "allows" if unmet["measure"].endswith("at most") else "needs"
    required = counted(unmet["required"], "site")
    return f"{unmet['place']}: the {unmet['rule']} rule {verb} {required}; found {unmet['found']}."
