"""The page of `robust`."""

from takeback.report.charts.curves import over_gamma
from takeback.report.content import Column, Page, Section, Table, Tile
from takeback.report.formats import exact
from takeback.report.pages.common import (
    GAP,
    NET,
    OUTCOME,
    SITES,
    STAND_INS,
    assurance,
    failures,
    page_with,
    solves,
)
from takeback.results.output import Output
from takeback.results.units import CO2, SIGNIFICANT, USD, digits_apart, dollars, percent, tons

_SAFE_RATE = 0.05
_PRICE, _ANY = "price_of_robustness_share", "any_violation_rate"
_RATES = {
    "violation_rate": "Total overran",
    "violation_bound": "Paper's estimate of that",
    "processor_capacity_violation_rate": "A plant overfull",
    "site_capacity_violation_rate": "A site overfull",
}


def page(analysis: Output) -> Page:
    summary, rows = analysis.summary, solves(analysis)
    rates = [_PRICE, _ANY, *_RATES]
    rows[rates] = rows.reindex(columns=rates).astype(float)
    for_cost = summary["minimised"] == "cost"
    what, total = ("cost", "total_cost_usd") if for_cost else ("CO2", "total_co2_kg")

    solved, digits = rows.dropna(subset="objective"), SIGNIFICANT
    if len(solved):
        safe = solved[solved[_ANY] <= _SAFE_RATE]
        row = safe.iloc[0] if len(safe) else solved.iloc[-1]
        digits = digits_apart([summary["nominal_objective"], row["objective"], row[total]])

    def amount(value: float) -> str:
        return dollars(value, digits) if for_cost else tons(value, digits)

    answer = [
        f"With no protection, the net {what} is {amount(summary['nominal_objective'])} a year."
    ]
    tiles = [Tile(f"Unprotected {what}", amount(summary["nominal_objective"]), "a year")]
    if len(solved):
        which = "the least protection tried that fails at most 5% of the time"
        answer = [
            f"A plan that allows for {amount(row['objective'])} a year ({percent(row[_PRICE])} "
            f"more) fails in {percent(row[_ANY])} of {summary['draws']:,} simulated years.",
            f"That is Γ = {row['gamma']:g}, "
            f"{which if len(safe) else 'the most protection tried that has a plan'}. A plan fails "
            f"if its {what} overruns the allowance or a facility is overfull.",
            f"If nothing deviates, its net {what} is {amount(row[total])} a year, against "
            f"{amount(summary['nominal_objective'])} with no protection.",
        ]
        tiles += [
            Tile(f"Protected at Γ = {row['gamma']:g}", amount(row["objective"]), "a year"),
            Tile("Price of protection", percent(row[_PRICE]), f"of the unprotected {what}"),
            Tile("Fails in", percent(row[_ANY]), "of simulated years"),
        ]
    answer.append(assurance(analysis))

    by_gamma = rows.set_index(rows["gamma"].map(exact))
    gamma = Column("Γ", "gamma", exact)
    form = USD if for_cost else CO2
    columns = [
        gamma,
        Column(f"Protected {what}, {{}}", "objective", form),
        Column("Price", _PRICE, percent),
        Column("If nothing deviates, {}", total, form),
        SITES,
        STAND_INS,
        GAP,
        OUTCOME,
    ]
    risks = [gamma, *(Column(words, key, percent) for key, words in _RATES.items())]
    risks.append(Column("Any failure", _ANY, percent))
    shown = [key for key in _RATES if rows[key].any() or key == "violation_rate"]
    section = Section(
        "protection",
        "The price of protection",
        [
            "Γ (gamma) is how many uncertain figures may be at their worst at once, with the plan "
            f"still within its capacities and its protected {what}. The total has "
            f"{summary['uncertain_groups']:,} such figures. A simulated year draws each figure "
            "independently from its range, which is listed under Inputs; figures that move "
            "together would fail more often."
        ],
        charts=[
            over_gamma(
                "price", "What protection costs", by_gamma[[_PRICE]], f"% more {what} allowed for"
            ),
            over_gamma(
                "risk",
                "How often the plan fails",
                by_gamma[shown].rename(columns=_RATES),
                "% of years",
            ),
        ]
        if len(solved)
        else [],
        tables=[
            Table("The plans, a year", rows, columns),
            Table("Their failures", rows, risks),
            *failures(rows, gamma),
        ],
        small_print=[NET, "The paper's estimate is its equation 48, a normal approximation."],
    )
    return page_with(analysis, "What does it cost to be safe?", answer, tiles, [section])
