"""Colors that color-blind readers can tell apart. Shape, place or words always repeat them."""

from itertools import pairwise

from takeback.results.units import DISTANCE

INK, MUTED, RULE, LAND = "#1b2733", "#5a6672", "#dde2e7", "#eef0f2"
# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, PINK, SKY, RED = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
)
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED, MUTED)
SITE, CLOSED, PROCESSOR, BORDER = "#12355b", "#5f6b76", "#c2490c", "#5d7780"
UNMET, SHORT = "#f2b48c", "#b3001b"  # a county and a town that lack sites
ADDED, SERVED, CROSSING = "#a3268f", "#4b2bb5", "#0057d9"

# The same bands in every report, so that two maps can be compared. Darker is farther.
_EDGES = {"miles": (2, 5, 10, 15, 25), "km": (2.5, 5, 10, 20, 40)}
BAND_COLORS = ("#fdfceb", "#eef3d6", "#d4e7c7", "#b2d6bc", "#8bbfb1", "#649fa2")


def band_edges_km() -> list[float]:
    return [edge * DISTANCE.unit.size for edge in _EDGES[DISTANCE.unit.name]]


def band_names() -> list[str]:
    edges = _EDGES[DISTANCE.unit.name]
    return [f"up to {edges[0]}", *(f"{a}–{b}" for a, b in pairwise(edges)), f"over {edges[-1]}"]
