"""Pages as HTML. Jinja escapes all text; only our own files and Leaflet's go in as they are."""

import base64
import re
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from xstatic.pkg import leaflet

from takeback.report import palette
from takeback.report.content import Page
from takeback.report.figures import Picture
from takeback.report.maps.web import map_data
from takeback.version import __version__


def report_html(page: Page, pictures: dict[str, Picture]) -> str:
    scene = next((section.scene for section in page.sections if section.scene), None)
    return (
        _templates()
        .get_template("report.html")
        .render(
            page=page,
            pictures=pictures,
            map=map_data(scene) if scene else None,
            leaflet=_leaflet,
            script=_script,
            palette=palette,
            version=page.summary.get("takeback_version", __version__),
        )
    )


def summary_html(page: Page) -> str:
    """For Jupyter: the answer, the headline figures and the cautions."""
    return _templates().get_template("summary.html").render(page=page)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("takeback.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


def _script(name: str) -> str:
    """Ours, as it is: a script has nothing to fill in."""
    return (Path(__file__).parent / "templates" / name).read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    """With its copyright notice, and without its pointer to a source map that is not there."""
    text = (Path(leaflet.BASE_DIR) / name).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=\S+", "", text)
