"""Draws the README's map of `sample`: python scripts/make_readme_map.py"""

import io
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure
from PIL import Image

import takeback
from takeback.results.units import distance

TARGET = Path(__file__).parents[1] / "docs" / "images" / "sample-map.png"


def main() -> None:
    with TemporaryDirectory() as workdir:
        result = takeback.run("sample", workdir=workdir, save=False)
    summary = result.summary
    figure = Figure((9.2, 5.1), dpi=180)
    ax = result.plot_map(figure.add_axes((0.01, 0.04, 0.76, 0.83)))
    # The headings below take the place of the map's own title and caution.
    ax.set_title("", loc="left")
    ax.texts[-1].remove()
    title = "The cheapest lawful e-waste network for an approximate Washington"
    figure.text(0.025, 0.945, title, size=13, weight="bold", color="#12355b")
    subtitle = (
        f"{summary['open_sites']} of {summary['candidate_sites']} drop-off sites open, and a mean "
        f"drive of {distance(summary['mean_distance_km'])}. Facilities are stand-ins, and many "
        "costs are assumed."
    )
    figure.text(0.025, 0.9, subtitle, size=9.5, color="#5a6672")

    drawn = io.BytesIO()
    figure.savefig(drawn, format="png")
    # A palette keeps the file small enough for a README.
    image = Image.open(drawn).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(TARGET, optimize=True)


if __name__ == "__main__":
    main()
