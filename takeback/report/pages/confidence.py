"""The page of `confidence`."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from optimize.problem.wording import counted
from pipeline.units import KG_PER_POUND
from takeback.report.charts.curves import spread
from takeback.report.content import Column, Page, Section, Table, Tile
from takeback.report.formats import capital, exact, flagged_names, unit_for
from takeback.report.maps.scene import Scene
from takeback.report.pages.common import NET, SOLVE, assurance, failures, page_with, solves
from takeback.report.pages.inputs import key_in_words, names_of_items
from takeback.report.pages.places import map_chart
from takeback.results import sureness
from takeback.results.output import Output
from takeback.results.units import CO2, USD, USD_PER_MASS, dollars, is_metric, number, percent, rate
from takeback.study.spellings import american

_OPENS = Column("Opens in", "open_share", percent)


def page(analysis: Output) -> Page:
    summary = analysis.summary
    ranges = summary["percentiles"]
    sure = len(analysis.tables["sites"].query("open and standing == 'sure'"))
    per_kg = {p: usd / KG_PER_POUND for p, usd in ranges["programme_usd_per_lb"].items()}
    answer = [
        sureness.regret(summary),
        f"In 80% of the draws the total is {sureness.cost_range(summary)} a year, "
        f"against {dollars(summary['base']['total_cost_usd'])} on the study's own figures.",
        f"Of the {counted(summary['base']['open_sites'], 'site')} in the plan, "
        f"{sure:,} open in at least 95% of the draws.",
        "The ranges that were drawn from are assumptions too.",
        assurance(analysis),
    ]
    most = summary["most_regret_share"]
    tiles = [
        Tile("Regret", "None" if not most else percent(most), "at worst, if the sites are kept"),
        Tile(
            "Net cost",
            dollars(ranges["total_cost_usd"]["p50"]),
            f"likely {sureness.cost_range(summary)}",
        ),
        Tile(
            "Program cost",
            rate(per_kg["p50"]).partition(" ")[0],
            f"likely {rate(per_kg['p10']).partition(' ')[0]} to {rate(per_kg['p90'])}",
        ),
        Tile(
            "Sure sites",
            number(sure),
            f"of {summary['base']['open_sites']:,} in the plan",
        ),
    ]
    sections = [_totals(analysis), _sites(analysis), _ranges(analysis)]
    return page_with(analysis, "How sure is this?", answer, tiles, sections)


def percentile_rows(summary: dict[str, dict[str, dict[str, float]]]) -> list[dict[str, str]]:
    """As text, because each row has a unit of its own."""
    forms: list[tuple[str, str, Callable[[float], str]]] = [
        ("Regret, $ a year", "regret_usd", USD),
        ("Net cost, $ a year", "total_cost_usd", USD),
        (
            f"Program cost, {USD_PER_MASS.unit.name}",
            "programme_usd_per_lb",
            lambda usd: USD_PER_MASS(usd / KG_PER_POUND),
        ),
        (f"Net CO2, {CO2.unit.name} a year", "total_co2_kg", CO2),
        ("Sites open", "open_sites", number),
    ]
    return [
        {"figure": words}
        | {p: "–" if pd.isna(x) else form(x) for p, x in summary["percentiles"][key].items()}
        for words, key, form in forms
    ]


def _totals(analysis: Output) -> Section:
    rows, base = solves(analysis), analysis.summary["base"]
    usd, regret = rows["total_cost_usd"], rows["regret_usd"].astype(float)
    charts = [
        spread(
            "regret", "Extra cost of keeping the plan's sites", regret, unit_for("cost", regret)
        ),
        spread(
            "cost",
            "Net cost of each draw's best plan",
            usd,
            unit_for("cost", usd),
            base["total_cost_usd"],
        ),
    ]
    columns = [Column("Figure", "figure")]
    columns += [Column(f"{p}th percentile", f"p{p}") for p in (10, 50, 90)]
    draw = Column("Draw", "draw")
    each = [draw, *SOLVE[:2], Column("Regret, $", "regret_usd", USD), *SOLVE[2:]]
    tables = [
        Table("Over the draws", pd.DataFrame(percentile_rows(analysis.summary)), columns),
        Table("Each draw", rows, each, folded=True),
        *failures(rows, draw),
    ]
    text = (
        "The network was planned again for each draw. The regret is how much more the plan's own "
        "sites would cost under that draw than its best plan does, with processors chosen afresh. "
        "Where it is small, the sites can be trusted though the total cannot."
    )
    return Section(
        "totals", "The plan and its total", [text], charts=charts, tables=tables, small_print=[NET]
    )


def _sites(analysis: Output) -> Section:
    sites, plants = (analysis.tables[name] for name in ("sites", "processors"))
    sites, plants = (table.assign(name=flagged_names(table)) for table in (sites, plants))
    counts = sites["standing"].value_counts()
    text = (
        f"Of {counted(len(sites), 'candidate site')}, {counts.get('sure', 0):,} are sure to open, "
        f"{counts.get('interchangeable', 0):,} are interchangeable with a neighbor, "
        f"{counts.get('sometimes', 0):,} open in some draws, and {counts.get('never', 0):,} never "
        "do."
    )
    opened = sites[sites["open_share"] > 0].sort_values(
        "open_share", ascending=False, kind="stable"
    )
    opened = opened.assign(
        standing=opened["standing"].map(capital),
        swaps_with=opened["swaps_with"].map(sites.set_index("site_id")["name"]),
    )
    columns = [Column("Site", "name"), Column("County", "county"), _OPENS]
    columns += [Column("Standing", "standing"), Column("Swaps with", "swaps_with")]
    plants = plants[plants["open_share"] > 0].sort_values(
        ["tier", "open_share"], ascending=[True, False]
    )
    tables = [
        Table("Sites that ever open", opened, columns, len(opened) > 8),
        Table(
            "Processors that ever open",
            plants,
            [Column("Processor", "name"), Column("Tier", "tier"), _OPENS],
            len(plants) > 8,
        ),
    ]
    scene = Scene.of(analysis)
    charts = [replace(map_chart(scene), title="How often each site opens")] if scene else []
    small_print = [
        "A sure site opens in at least 95% of the draws. An interchangeable one has a neighbor "
        "that opens when it does not. A tie always goes to the plan's own site."
    ]
    return Section(
        "sites",
        "Which sites are sure",
        [text],
        charts=charts,
        tables=tables,
        small_print=small_print,
    )


def _ranges(analysis: Output) -> Section:
    table, items = analysis.tables["ranges"], names_of_items(analysis)
    keys = [(key, 1.0) if is_metric() else american(key) for key in table["key"]]
    factors = [factor for _, factor in keys]
    shown = (
        table[["low", "value", "high"]]
        .mul(factors, axis=0)
        .assign(
            words=[": ".join(key_in_words(key, items)) for key, _ in keys],
            source=table["given"].map({True: "the study", False: "the swing"}),
        )
    )
    columns = [Column("Figure", "words")]
    columns += [
        Column(capital(end), end, lambda x: exact(float(f"{x:.3g}")))
        for end in ("low", "value", "high")
    ]
    text = (
        "Each figure is drawn evenly from its range. Where the study gives none, an assumed "
        f"figure may be {100 * analysis.summary['swing']:g}% lower or higher, and a sourced one "
        "does not move. No data lies behind that swing, so a wider or narrower one would widen "
        "or narrow every range on this page. Figures with one cause, such as processing costs, "
        "move together."
    )
    tables = [
        Table("The range of each figure", shown, [*columns, Column("Range from", "source")], True)
    ]
    return Section("ranges", "The ranges are assumptions too", [text], tables=tables)
