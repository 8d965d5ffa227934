"""Warnings of what the standard formula had to assume, and of a partial model's limits."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import pandas as pd

from ownfunds.core.assets.credit import GOVERNMENT
from ownfunds.core.assets.kinds import DEBT, DERIVATIVES
from ownfunds.core.assets.ratings import UNRATED
from ownfunds.core.capital.standard.treatments import DEFAULTED, EXEMPT, MORTGAGE
from ownfunds.expectations.assets import named
from ownfunds.expectations.suite import Rule, Suite, figures_suite, warning_suite

_TAKEN_AS = {
    "symmetric_adjustment": "Equities are shocked without a symmetric adjustment.",
    "earned_premiums": "Operational risk is measured by the provisions alone.",
    "unit_linked_expenses": "Unit-linked business is charged for no operational risk.",
    "unit_bond_rating": "The bonds in unit-linked funds are taken to have no spread risk.",
    "reinsurers": "All reinsurance is taken to be with one unrated reinsurer.",
    "mcr_floor": "The MCR's floor of 4 million euros is taken as 4 million in the run's currency.",
}
_DOUBTS = {
    "earned_premiums": "Last year's premiums are under a tenth of the coming year's.",
    "unit_linked_premiums": "There are unit-linked premiums, but no unit-linked business.",
    "mcr_floor": "The MCR's floor is under 100,000.",
}
_SHORT = 0.7  # of the calculated duration
_UNDERSTATED = 0.1  # of the joint value at risk


def missing(key: str) -> Suite:
    remedy = f"Give `standard_formula.{key}`."
    return warning_suite(key, f"The key {key} is given", _TAKEN_AS[key], remedy)


def implausible(key: str) -> Suite:
    remedy = f"Check `standard_formula.{key}`. Amounts are in whole units of the currency."
    return warning_suite(f"{key}_plausible", f"The key {key} is plausible", _DOUBTS[key], remedy)


def outside_corridor(used: float) -> Suite:
    return warning_suite(
        "corridor",
        "The symmetric adjustment lies within its corridor",
        f"The rules in force limit the symmetric adjustment to {used:.0%}.",
        "Check `standard_formula.symmetric_adjustment`.",
    )


def no_run_off(books: Sequence[str], years: int) -> Suite:
    return warning_suite(
        "run_off",
        "Each book's run-off is known",
        f"The risk margin takes {', '.join(books)} to keep its size for {years} years.",
        "Give `capital.risk_margin.run_off`.",
    )


def margin_with_adjustment() -> Suite:
    return warning_suite(
        "basic_curve",
        "The risk margin's capital is on the basic curve",
        "An external program is not run twice, so the risk margin's capital has the volatility "
        "adjustment, and there are no figures without it.",
        "Make a second run without the adjustment.",
    )


def stresses_not_taken(stresses: Sequence[str]) -> Suite:
    return warning_suite(
        "taken",
        "The model takes every stress of the standard formula",
        f"These stresses move no value of the model, and cost it nothing: {'; '.join(stresses)}.",
        "Unless the book lacks those risks, make the model apply them.",
    )


def gains_as_equities_fall() -> Suite:
    return warning_suite(
        "funds",
        "The model's BEL is without the unit-linked funds",
        "The book gains when equities fall, as it would if its BEL included the funds.",
        "Leave the funds out of `bel` and give them as `unit_funds`, or give them as `assets`.",
    )


def no_capital_at_risk() -> Suite:
    return warning_suite(
        "capital_at_risk",
        "The model gives its capital at risk",
        "The MCR leaves out this book's capital at risk.",
        "Let the model give the value `capital_at_risk`, if only as 0.",
    )


def no_discretionary_benefits() -> Suite:
    return warning_suite(
        "discretionary",
        "The guaranteed benefits are worth less than the whole BEL",
        "Without bonuses the book would cost more, so no loss of it is taken to be absorbed.",
        "Check how its lapses depend on bonuses.",
    )


def run_off_unused() -> Suite:
    return warning_suite(
        "run_off",
        "A given run-off is used",
        "Every book tells its own run-off, so `capital.risk_margin.run_off` is not used.",
        "Remove it.",
    )


def no_surrender_value(products: Sequence[str]) -> Suite:
    return warning_suite(
        "surrender_values",
        "Each savings product says what a surrender pays",
        f"A mass lapse of {', '.join(products)} is taken to pay nothing.",
        "Give each its `surrender_share`, if only 0.",
    )


def doubtful_holdings(
    holdings: pd.DataFrame, names_a_state: Callable[[str], bool]
) -> Iterator[Suite]:
    """Of classified holdings."""
    is_debt = holdings["kind"].isin(DEBT)
    is_state = is_debt & (holdings["sector"] == GOVERNMENT)
    states = [name for name in holdings["issuer"][is_state].unique() if names_a_state(name)]
    is_loan = holdings["treatment"].isin([MORTGAGE, DEFAULTED])
    is_at_bank = holdings["kind"].isin(["cash", *DERIVATIVES]) & (holdings["treatment"] != EXEMPT)
    is_unnamed = is_at_bank & (holdings["issuer"] == "")
    is_short = (
        holdings["modified_duration"].clip(lower=1) < _SHORT * holdings["calculated_duration"]
    )
    for name, rows, finding, remedy in (
        (
            "states",
            is_state & ~holdings["issuer"].isin(states) & ~holdings["is_treated"],
            "The issuer is not just a state's name, but these are treated as its debt",
            "Give the country's English name as the `issuer`, or give the `treatment`.",
        ),
        (
            "issuers",
            is_debt & ~is_state & ~is_loan & (holdings["issuer"] == ""),
            "Without an issuer, each of these is a name of its own for concentration",
            "Give each its `issuer`, with one name for a whole group.",
        ),
        (
            "banks",
            is_at_bank
            & (holdings["rating"].isin(["", UNRATED]) | is_unnamed & (is_unnamed.sum() > 1)),
            "Without a rating a bank counts as unrated, and without an issuer each row as a bank",
            "Give each its bank as the `issuer`, and that bank's `rating`.",
        ),
        (
            "durations",
            is_short & (holdings["spread_fall"] > 0),
            "The modified duration is far below what the payments give, and is used all the same",
            "The spread shock needs the spread duration, also of a floater. Or leave it empty.",
        ),
        (
            "collateral",
            is_loan & holdings["in_default"] & holdings["collateral"].isna(),
            "These loans are taken to have no collateral",
            "Give each its `collateral`, if only 0.",
        ),
    ):
        if rows.any():
            title = f"The holdings' {name} are known"
            yield warning_suite(name, title, f"{finding}: {named(holdings[rows])}.", remedy)


def partly_modelled(gaps: Mapping[str, Sequence[str]]) -> Suite:
    findings = (f"For {risk}, no driver moves {' or '.join(what)}." for risk, what in gaps.items())
    return warning_suite(
        "coverage",
        "The model covers the whole of each risk that it replaces",
        " ".join(findings) + " The larger of the standard and the modelled charge counts there.",
        "Add those drivers.",
    )


def netted(risk: str, parts: Sequence[str]) -> Suite:
    return warning_suite(
        f"{risk}_netting",
        f"The modelled {risk} charge is not lowered by other products' gains",
        f"Its drivers also act on {', '.join(parts)}, whose gains offset the loss.",
        "Unless those lives move alike, limit the drivers with `products`.",
    )


def integration(joint: float, aggregated: float) -> Suite:
    rule = Rule(
        "integration",
        "The standard matrices do not understate the modelled risks together",
        "shortfall",
        "Article 239 then asks for another integration technique, or an `add_on`.",
        high=_UNDERSTATED,
        severity="warning",
        style=".1%",
        finding=f"Together the modelled risks cost {joint:,.0f}, but the standard matrices make "
        f"{aggregated:,.0f} of their charges.",
    )
    return figures_suite([rule], shortfall=1 - aggregated / joint if joint > 0 else 0.0)
