"""What a page is made of. All text is plain: it is escaped where it is drawn or laid out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from takeback.results.units import headed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from takeback.report.maps.scene import Scene


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    note: str = ""


class Column(NamedTuple):
    heading: str  # `{}` stands for the unit of a `Quantity`
    key: str
    form: Callable[[float], str] | None = None  # none for text


@dataclass(frozen=True, eq=False)
class Table:
    caption: str
    frame: pd.DataFrame
    columns: Sequence[Column]
    folded: bool = False
    has_total: bool = False  # in its last row

    @property
    def headings(self) -> list[str]:
        return [headed(column.heading, column.form) for column in self.columns]

    @property
    def rows(self) -> list[list[str]]:
        cells = self.frame.reindex(columns=[column.key for column in self.columns])
        return [
            [
                "–" if pd.isna(value) else column.form(value) if column.form else str(value)
                for column, value in zip(self.columns, row, strict=True)
            ]
            for row in cells.itertuples(index=False)
        ]


@dataclass(frozen=True, eq=False)
class Chart:
    """The usual width reads as well on a phone as two abreast on a desk."""

    name: str  # of its files
    title: str
    draw: Callable[["Axes"], None]
    height_inches: float = 3.0
    width_inches: float = 4.6
    key_inches: float | None = None  # for a map: it has no labels to make room for, only a key


class Verdict(NamedTuple):
    """How one place stands under one rule."""

    place: str
    tally: str
    standing: str  # "met", "stand-in" or "unmet"


class Input(NamedTuple):
    words: str
    key: str
    value: str
    standing: str  # "sourced" or "assumed"
    note: str


@dataclass(frozen=True, eq=False)
class Section:
    """Laid out in the order of its fields."""

    anchor: str
    heading: str
    text: Sequence[str] = ()
    points: Sequence[str] = ()
    scene: "Scene | None" = None  # to pan and zoom; its one chart takes its place in print
    charts: Sequence[Chart] = ()
    verdicts: dict[str, list[Verdict]] = field(default_factory=dict)
    tables: Sequence[Table] = ()
    inputs: dict[str, list[Input]] = field(default_factory=dict)
    small_print: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Page:
    summary: dict[str, Any]
    subject: str
    answer: Sequence[str]
    tiles: Sequence[Tile]
    sections: Sequence[Section]
    cautions: Sequence[str] = ()
    grounds: str = ""  # the cautions in one line, for figures that travel without the page
    warnings: Sequence[str] = ()
    changes: Sequence[str] = ()  # from today

    @property
    def opening(self) -> list[Sequence[str]]:
        """Paragraphs, each led by its main sentence."""
        return [paragraph for paragraph in (self.changes, self.answer) if paragraph]

    @property
    def charts(self) -> dict[str, Chart]:
        return {chart.name: chart for section in self.sections for chart in section.charts}
