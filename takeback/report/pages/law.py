"""Compliance by county and city, and the page of `check`."""

import math
from typing import Any

import numpy as np
import pandas as pd

from optimize.problem.wording import counted
from takeback.law.words import grounds, limits
from takeback.report.charts.bars import stacked
from takeback.report.content import Chart, Page, Section, Tile, Verdict
from takeback.report.formats import capital
from takeback.report.pages.common import page_with
from takeback.report.pages.places import facilities_section, map_sections
from takeback.report.palette import BLUE, RED, SKY
from takeback.results import notes, sentences
from takeback.results.output import Output
from takeback.results.units import Unit, number, restated

_GROUPS = {"county": "Counties", "city": "Cities", "town": "Towns"}
_WHOLE = "Whole network"
_WHOLE_RULES = ("coverage", "max_distance", "min_sites", "max_sites", "state")
_MOST_NAMED = 10


def page(check: Output) -> Page:
    summary, rules = check.summary, _judged(check)
    tiles = [
        law_tile(check),
        Tile(
            "Open sites", number(summary["open_sites"]), f"of {summary['candidate_sites']:,} listed"
        ),
        *(
            Tile(f"{name}: rules met", f"{group['met'].sum():,} of {len(group):,}")
            for name, group in rules.groupby("group", sort=False)
        ),
    ]
    sections = [
        law_section(check, [_chart(rules)] if len(rules) else []),
        *map_sections(check),
        facilities_section(check),
    ]
    return page_with(check, "Is this network lawful?", verdict(check), tiles, sections)


def verdict(output: Output) -> list[str]:
    """With the places that fall short, while they are few enough to name."""
    summary = output.summary
    short = [
        f"the {each['rule']} of {each['place']}" if each["rule"] in _GROUPS else each["place"]
        for each in summary["violations"]
        if each["rule"] not in _WHOLE_RULES
    ]
    named = [f"Short of sites: {', '.join(short)}."] if 0 < len(short) <= _MOST_NAMED else []
    return [sentences.lawfulness(summary), *named, *grounds(summary)]


def law_tile(output: Output) -> Tile:
    checked, unmet = output.summary["rules_checked"], len(output.summary["violations"])
    if not checked:
        return Tile("Siting law", "None", "the study sets no rules")
    if unmet:
        return Tile("Siting law", "Not met", f"{unmet:,} of {counted(checked, 'rule')} unmet")
    if on_stand_ins := int((_judged(output)["standing"] == "stand-in").sum()):
        return Tile(
            "Siting law", "Met", f"{counted(checked, 'rule')}, {on_stand_ins:,} only with stand-ins"
        )
    return Tile("Siting law", "Met", f"{checked:,} of {counted(checked, 'rule')}")


def law_section(output: Output, charts: list[Chart]) -> Section:
    summary, rules = output.summary, _judged(output)
    text = [sentences.lawfulness(summary)]
    if len(rules):
        text.append(f"Source of the rules: {summary['law_source'] or 'none given, so assumed'}.")
        text += grounds(summary)
    ordered = rules.sort_values("met", kind="stable")
    verdicts = {
        name: [_verdict(row) for row in ordered[ordered["group"] == name].to_dict("records")]
        for name in rules["group"].unique()
    }
    unmet = notes.unmet(summary)
    points = (unmet if len(unmet) <= _MOST_NAMED else []) + limits(summary)
    return Section("law", "The law", text, points, charts=charts, verdicts=verdicts)


def _judged(output: Output) -> pd.DataFrame:
    """The compliance table, with each row's `group` and `standing`."""
    rules = output.tables["compliance"]
    leaning = rules["found_without_stand_ins"] < rules["required"] - 1e-12
    leaning &= rules["rule"] != "max_sites"
    standing = np.select([~rules["met"].astype(bool), leaning], ["unmet", "stand-in"], "met")
    group = rules["rule"].map(lambda rule: _GROUPS.get(rule, capital(rule.replace("_", " "))))
    return rules.assign(
        group=group.mask(rules["rule"].isin(_WHOLE_RULES), _WHOLE), standing=standing
    )


def _verdict(rule: dict[Any, Any]) -> Verdict:
    found, required = rule["found"], rule["required"]
    if rule["rule"] not in _WHOLE_RULES:
        return Verdict(rule["place"], f"{found:,.0f}/{required:,.0f}", rule["standing"])
    if rule["rule"] in ("coverage", "max_distance"):
        # Rounded down, so that a near miss never reads as the share that the law asks for.
        share = math.floor(found * 1e4 + 1e-6) / 1e4
        return Verdict(restated(rule["measure"]), f"{share:.2%} are", rule["standing"])
    return Verdict(
        f"{capital(rule['measure'])} {required:,.0f}", f"{found:,.0f} are", rule["standing"]
    )


def _chart(rules: pd.DataFrame) -> Chart:
    labels = {"met": "Met", "stand-in": "By stand-ins", "unmet": "Unmet"}
    counts = pd.crosstab(rules["group"], rules["standing"])
    counts = counts.reindex(index=rules["group"].unique(), columns=list(labels), fill_value=0)
    totals = counts.sum(axis=1)
    figures = [
        f"{total - unmet} of {total}" for total, unmet in zip(totals, counts["unmet"], strict=True)
    ]
    shares = 100 * counts.div(totals, axis=0).rename(columns=labels)
    return stacked("compliance", "Rules met", shares, Unit("% of rules"), figures, (BLUE, SKY, RED))
