"""Colours that colour-blind readers can tell apart. Shape, place or words always repeat them."""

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
UNMET = "#f2b48c"

# The same bands in every report, so that two maps can be compared. Darker is farther.
BAND_EDGES_KM = (2.5, 5, 10, 20, 40)
BAND_NAMES = ("up to 2.5", "2.5–5", "5–10", "10–20", "20–40", "over 40")
BAND_COLOURS = ("#fdfceb", "#eef3d6", "#d4e7c7", "#b2d6bc", "#8bbfb1", "#649fa2")
