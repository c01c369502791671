"""What each kind of result shows. Charts are only described here, and drawn when asked for."""

from takeback.report.content import Page
from takeback.report.pages import (
    access,
    assess,
    compare,
    confidence,
    law,
    paper,
    pareto,
    plan,
    robust,
    sweep,
)
from takeback.results.output import Output

_BY_KIND = {
    "run": plan.page,
    "evaluate": plan.page,
    "check": law.page,
    "compare": compare.page,
    "confidence": confidence.page,
    "pareto": pareto.page,
    "robust": robust.page,
    "sweep": sweep.page,
    "assess": assess.page,
    "paper": paper.page,
}


def page_of(output: Output) -> Page:
    if "against" in output.summary:
        return access.page(output)
    return _BY_KIND[output.summary["kind"]](output)
