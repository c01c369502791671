"""What `confidence` and the costs of rules found, in words. Light to import."""

from typing import Any

from optimize.problem.wording import counted
from takeback.results.units import co2, digits_apart, dollars, percent

Summary = dict[str, Any]
_SMALL_REGRET = 0.01


def cost_range(figures: Summary) -> str:
    """$3.4 million to $4.3 million."""
    low, high = (figures["percentiles"]["total_cost_usd"][p] for p in ("p10", "p90"))
    digits = min(digits_apart([low, high]), 4)
    return dollars(low) if low == high else f"{dollars(low, digits)} to {dollars(high, digits)}"


def beside_a_total(summary: Summary) -> list[str]:
    """For a plan whose study `confidence` has been run on."""
    if not (figures := summary.get("confidence")):
        return []
    return [
        f"In 80% of draws of the assumed figures, the cost is {cost_range(figures)}; those "
        "figures' ranges are assumptions too."
    ]


def regret(summary: Summary) -> str:
    """Whether the plan can be trusted, even where its total cannot."""
    spread, most = summary["percentiles"], summary["most_regret_share"]
    if failed := summary["draws_where_the_sites_fail"]:
        return (
            f"The plan's sites cannot do the job in {failed:,} of "
            f"{counted(summary['draws'], 'draw')} of the assumed figures."
        )
    if not most:
        return f"The plan's sites are the best in every one of {counted(summary['draws'], 'draw')}."
    verdict = "hold up" if most < _SMALL_REGRET else "depend on the assumed figures"
    if summary["base"]["minimised"] == "cost":
        amounts = f"cost {dollars(spread['regret_usd']['p50'])} a year more"
    else:
        amounts = f"emit {co2(spread['regret_co2_kg']['p50'])} a year more"
    return (
        f"The plan's sites {verdict}: kept under {counted(summary['draws'], 'draw')} of the "
        f"assumed figures, they typically {amounts} than that draw's best plan, and at worst "
        f"{percent(most)} more."
    )


def rules(summary: Summary) -> str:
    rows, by_cost = summary["rule_costs"], summary["rows"][0]["minimised"] == "cost"
    key, amount = ("saved_usd", dollars) if by_cost else ("saved_co2_kg", co2)
    costly = [row for row in rows if row[key] >= 0.5]
    if not costly:
        return "Dropping any one rule would save nothing."
    first = costly[0]
    return (
        f"Of {counted(len(rows), 'rule')}, {len(costly):,} would save something if dropped alone. "
        f"The costliest is the {first['rule'].replace('_', ' ')} rule for {first['place']}, at "
        f"{amount(first[key])} a year. The savings do not add up to the law's whole cost, because "
        "one site can meet several rules."
    )
