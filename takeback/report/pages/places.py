"""The map, and the tables of what is open."""

from typing import TYPE_CHECKING

import numpy as np

from optimize.problem.wording import counted
from takeback.report.content import Chart, Column, Section, Table
from takeback.report.formats import capital, decimals, flagged_names
from takeback.report.maps.scene import Scene
from takeback.results.output import Output
from takeback.results.units import DISTANCE, MASS, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH_INCHES, _KEY_INCHES = 8.0, 2.05
_HOW_TO_READ = (
    "A larger circle collects more. Each residence area is known by its center alone, so shading "
    "is approximate and says nothing of how many people live there. Hauls are drawn straight."
)


def map_sections(output: Output) -> list[Section]:
    """One, or none if no site has coordinates."""
    scene = Scene.of(output)
    if scene is None:
        return []
    small_print = [_HOW_TO_READ] if "areas" in output.tables else []
    if small_print and scene.counties.empty:
        small_print.append("There are no county outlines, so areas are drawn as shaded dots.")
    if missing := len(output.tables["sites"]) - len(scene.sites):
        small_print.append(f"Not on the map for lack of coordinates: {counted(missing, 'site')}.")
    return [Section("map", "Map", scene=scene, charts=[map_chart(scene)], small_print=small_print)]


def map_chart(scene: Scene) -> Chart:
    def draw(ax: "Axes") -> None:
        from takeback.report.maps.still import draw_map

        draw_map(ax, scene)

    width, height = np.ptp(scene.bounds, axis=0) * (scene.squeeze, 1)
    inches = float(np.clip((_WIDTH_INCHES - _KEY_INCHES) * height / width + 0.2, 3.6, 6.0))
    title = "Drop-off sites" if scene.areas.empty else "Drop-off sites, processors and distances"
    return Chart("map", title, draw, inches, _WIDTH_INCHES, _KEY_INCHES)


def facilities_section(output: Output) -> Section:
    sites = output.tables["sites"]
    opened = sites[sites["open"]].sort_values(["county", "city", "name"])
    opened = opened.assign(name=flagged_names(opened), serves=opened["serves"].map(capital))
    columns = [Column("Site", "name"), Column("County", "county"), Column("City", "city")]
    if "added_sites" in output.summary and output.summary["kind"] == "run":
        opened = opened.assign(status=np.where(opened["status"] == "existing", "Existing", "New"))
        columns.append(Column("Status", "status"))
    if "collected_kg" in sites:
        columns += [
            Column("Collects, {} a year", "collected_kg", MASS),
            Column("Residents", "residents", number),
        ]
    columns.append(Column("Serves", "serves"))
    columns = [column for column in columns if column.form or (opened[column.key] != "").any()]
    tables = [Table("Open drop-off sites", opened, columns, folded=len(opened) > 8)]
    if "processors" in output.tables:
        plants = output.tables["processors"].query("open")
        plants = plants.assign(name=flagged_names(plants))
        columns = [
            Column("Processor", "name"),
            Column("Tier", "tier"),
            Column("Receives, {} a year", "received_kg", MASS),
            Column("Capacity, {} a year", "capacity_kg", MASS),
        ]
        tables.append(Table("Open processors", plants, columns, folded=len(plants) > 8))
    if "crossings" in output.tables:
        columns = [
            Column("Crossing", "name"),
            Column("Kind", "kind"),
            Column("Residents", "residents", number),
            Column("Length, {}", "length_km", DISTANCE),
            Column("Minutes", "minutes", number),
            Column("Fare, $ one way", "fare_usd", decimals(2)),
        ]
        crossings = output.tables["crossings"].sort_values("residents", ascending=False)
        tables.append(Table("Ferries and bridges in use", crossings, columns, len(crossings) > 8))
    text = (
        []
        if sites["lon"].notna().any()
        else ["This study gives no coordinates, so there is no map."]
    )
    return Section("facilities", "Facilities", text, tables=tables)
