"""Suites for tables of assets. Frames are indexed by row number."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ownfunds.core.assets.kinds import (
    AMORTISING,
    DEBT,
    DERIVATIVES,
    FLOATING,
    INDEXED,
    LINKED,
    OPTIONS,
    REPAYMENTS,
    SIDES,
)
from ownfunds.core.capital.standard.treatments import EXEMPT, OF_DEBT, OF_INDEXED
from ownfunds.expectations.suite import CORRECT_THE_CELL, Rule, Suite, figures_suite, warning_suite

_DECIMALS = "Write 2.5% as 0.025 or as 2.5%."
_LISTED = 5  # holdings that a warning names


def assets(
    frame: pd.DataFrame,
    file: str,
    kinds: Sequence[str],
    currencies: Sequence[str],
    short: bool,
    key: str,
) -> list[Suite]:
    """`currencies` start with the domestic one. Without `short`, this is a fund's file, in which
    no amount is negative and only debt may be foreign."""
    kind = frame["kind"]
    is_dated = kind.isin(kinds) & ~kind.isin(["cash", *INDEXED])
    low = -1e15 if short else 0
    rules = [
        (
            kind.notna(),
            Rule(
                "asset_ids",
                "Each asset's id stands once",
                "id",
                "Give each row its own id.",
                unique=True,
            ),
        ),
        (
            kind.notna(),
            Rule(
                "asset_kinds",
                "Kinds of asset are known",
                "kind",
                CORRECT_THE_CELL
                if short
                else "Correct the cell, or move the row to the top-level `assets`.",
                one_of=kinds,
            ),
        ),
        (
            kind.isin(kinds),
            Rule("asset_amounts", "Amounts are plausible", "amount", CORRECT_THE_CELL, low, 1e15),
        ),
        (
            is_dated & frame["coupon"].notna(),
            Rule("bond_coupons", "Coupons are plausible", "coupon", _DECIMALS, -0.02, 0.2),
        ),
        (
            is_dated,
            Rule(
                "bond_terms",
                "Nothing has matured",
                "term",
                "Remove the row, or correct the cell.",
                0.001,
                150,
            ),
        ),
        (
            kind.isin(DEBT),
            Rule(
                "bond_currencies",
                "The model holds bonds in these currencies",
                "currency",
                CORRECT_THE_CELL,
                one_of=currencies,
            ),
        ),
        (
            ~kind.isin(DEBT),
            Rule(
                "asset_currencies",
                "The model holds other assets in these currencies",
                "currency",
                "Convert it, or give its economy." if short else "Convert it.",
                one_of=currencies if short else currencies[:1],
            ),
        ),
        (
            kind.isin(AMORTISING),
            Rule(
                "loan_repayments",
                "Repayments are known",
                "repayment",
                CORRECT_THE_CELL,
                one_of=REPAYMENTS,
            ),
        ),
    ]
    return _suites(frame, file, rules, key)


def for_standard_formula(frame: pd.DataFrame, file: str, key: str) -> list[Suite]:
    """Of the columns that only the standard formula reads."""
    kind, is_treated = frame["kind"], frame["treatment"] != ""
    allowed = {
        "debt": (kind.isin(DEBT), OF_DEBT),
        "indexed": (kind.isin(INDEXED), OF_INDEXED),
        "cash": (kind == "cash", [EXEMPT]),
        "derivative": (kind.isin(DERIVATIVES), ["(leave it empty)"]),
    }
    rules = [
        (
            rows & is_treated,
            Rule(
                f"{name}_treatments",
                "Treatments are known, and fit the kind",
                "treatment",
                CORRECT_THE_CELL,
                one_of=list(choices),
            ),
        )
        for name, (rows, choices) in allowed.items()
    ]
    collateral = Rule(
        "collateral", "Collateral is plausible", "collateral", CORRECT_THE_CELL, 0, 1e15
    )
    rules.append((frame["collateral"].notna(), collateral))
    return _suites(frame, file, rules, key)


def markets(
    frame: pd.DataFrame,
    file: str,
    indices: Mapping[str, Sequence[str]],
    real_curves: Sequence[str],
    key: str,
) -> list[Suite]:
    """Of holdings that need more than a nominal curve. The domestic `indices` come first."""
    kind = frame["kind"]
    is_swap, is_floating = kind.isin(["swap", "swaption"]), kind.isin(["swap", FLOATING])
    is_opened = (kind == "fund") & frame["id"].isin(frame["held_through"])
    # The standard formula, whose reader adds the treatment, shocks a fund without any index.
    needing = ["put"] if "treatment" in frame else ["fund", "put"]
    is_indexed = (kind.isin(needing) & ~is_opened) | (frame["index"] != "")
    outer_funds = list(frame.loc[(kind == "fund") & (frame["held_through"] == ""), "id"])
    frame = frame.assign(
        **{"periods in the tenor": (frame["tenor"] * frame["frequency"]).round(6) % 1}
    )
    rules = [
        *(
            (
                is_indexed & ~is_opened & (frame["currency"] == code),
                Rule(
                    "asset_indices" if not place else f"{code}.asset_indices",
                    f"The {code} indices exist",
                    "index",
                    f"Name one of economies.{code}.indices. A fund may list its holdings instead.",
                    one_of=list(names) or ["(none is configured)"],
                ),
            )
            for place, (code, names) in enumerate(indices.items())
        ),
        (
            frame["held_through"] != "",
            Rule(
                "asset_funds",
                "Each look-through row names a fund",
                "held_through",
                "Give the id of a fund that is held directly.",
                one_of=outer_funds or ["(no row is a fund)"],
            ),
        ),
        (
            kind == LINKED,
            Rule(
                "real_curves",
                "Inflation-linked bonds have a real curve",
                "currency",
                "Give its economy `real_rates`.",
                one_of=list(real_curves) or ["(none has one)"],
            ),
        ),
        (
            kind == LINKED,
            Rule(
                "index_ratios",
                "Index ratios are plausible",
                "index_ratio",
                "Give today's price index over that at issue.",
                0.5,
                10,
            ),
        ),
        (is_floating, Rule("margins", "Margins are plausible", "margin", _DECIMALS, -0.05, 0.2)),
        (
            is_floating & frame["fixing"].notna(),
            Rule("fixings", "Fixings are plausible", "fixing", _DECIMALS, -0.02, 0.3),
        ),
        (
            is_swap,
            Rule(
                "swap_sides",
                "Sides are known",
                "side",
                "Say whether you receive or pay the fixed rate.",
                one_of=list(SIDES),
            ),
        ),
        (
            kind == "put",
            Rule(
                "put_strikes",
                "Strikes are plausible",
                "strike",
                "Give a share of today's level, such as 0.9.",
                0.01,
                10,
            ),
        ),
        (
            kind == "swaption",
            Rule(
                "swaption_strikes",
                "Swaptions' strikes are plausible",
                "strike",
                _DECIMALS,
                -0.05,
                0.2,
            ),
        ),
        (
            kind == "swaption",
            Rule("swaption_tenors", "Tenors are plausible", "tenor", CORRECT_THE_CELL, 0.08, 100),
        ),
        (
            kind == "swaption",
            Rule(
                "swaption_periods",
                "Tenors are whole periods",
                "periods in the tenor",
                "Correct the tenor or the frequency.",
                0,
                0,
            ),
        ),
        *(
            (
                (kind == name) & frame["volatility"].notna(),
                Rule(
                    f"{name}_volatilities",
                    f"Volatilities of {name}s are plausible",
                    "volatility",
                    f"Give a {style} one. {_DECIMALS}",
                    0,
                    most,
                ),
            )
            for name, style, most in zip(OPTIONS, ("Black", "normal"), (2, 0.05), strict=True)
        ),
        (
            kind == "currency-forward",
            Rule(
                "forward_currencies",
                "Forwards buy or sell a foreign currency",
                "currency",
                CORRECT_THE_CELL,
                one_of=list(indices)[1:] or ["(none is configured)"],
            ),
        ),
    ]
    return _suites(frame, file, rules, key)


def _suites(
    frame: pd.DataFrame, file: str, rules: Sequence[tuple[pd.Series, Rule]], key: str
) -> list[Suite]:
    """Rules on the same rows share a suite. A book's file keeps the gates' plain names."""
    shared: dict[tuple[int, ...], list[Rule]] = {}
    for rows, rule in rules:
        placed = replace(rule, name=rule.name if key == "book.assets" else f"{key}.{rule.name}")
        shared.setdefault(tuple(frame.index[rows]), []).append(placed)
    return [
        Suite(frame.loc[list(rows), list({r.column: 0 for r in some})], some, file)
        for rows, some in shared.items()
        if rows
    ]


def ledger(key: str, total: float, stated: float, tolerance: float) -> Suite:
    rule = Rule(
        {"assets": "ledger", "book.assets": "book_ledger"}.get(key, f"{key}.ledger"),
        f"The holdings add up to {key}.ledger_total",
        "gap as a share of the ledger's total",
        "Look for missing or repeated rows, accrued interest, and values in another currency.",
        -tolerance,
        tolerance,
        style=".4%",
        finding=f"The holdings are worth {total:,.2f}, and the ledger says {stated:,.2f}.",
    )
    return figures_suite([rule], **{rule.column: (total - stated) / max(abs(stated), 1e-9)})


def unpriced(holdings: pd.DataFrame) -> Suite:
    return warning_suite(
        "prices",
        "Each bond and loan has a price",
        f"Without a price, these are valued as risk-free: {named(holdings)}.",
        "Give each a `market_value`, or a `price`.",
    )


def repeated(holdings: pd.DataFrame) -> Suite:
    return warning_suite(
        "repeats",
        "No holding stands in two files",
        f"Two files of assets both hold, with the same amounts, {named(holdings)}.",
        "Both count. List each holding once.",
    )


def without_sector(holdings: pd.DataFrame) -> Suite:
    return warning_suite(
        "sectors",
        "Debt under a credit driver has a sector",
        f"These have no sector, and are stressed like corporate debt: {named(holdings)}.",
        "Give each its `sector`. Write `government` for a state's debt.",
    )


def inverted_strikes(holdings: pd.DataFrame) -> Suite:
    return warning_suite(
        "forwards",
        "Forwards' strikes are quoted as the exchange rates are",
        f"The strike looks inverted for {named(holdings)}.",
        "Give the price of one foreign unit in the run's currency, or the `market_value`.",
    )


def unmoved(by_risk: Mapping[str, pd.DataFrame]) -> Suite:
    findings = (f"No driver moves the {risk} of {named(rows)}." for risk, rows in by_risk.items())
    return warning_suite(
        "risks",
        "Each holding's market and credit risks have a driver",
        " ".join(findings),
        "Add those drivers, or the SCR leaves these risks out.",
    )


def sensitivity_ratio(stated: float, measured: float) -> Suite:
    rule = Rule(
        "sensitivity_ratio",
        "The stated sensitivity ratio is the one that the run measures",
        "gap",
        "Set `extrapolation.sensitivity_ratio` to that, if the run covers the whole company.",
        -0.01,
        0.01,
        severity="warning",
        finding=f"The stated ratio is {stated:.3f}, but the run measures {measured:.3f}.",
    )
    return figures_suite([rule], gap=stated - measured)


def named(holdings: pd.DataFrame) -> str:
    more = f" and {len(holdings) - _LISTED:,} more" if len(holdings) > _LISTED else ""
    return f"{', '.join(holdings['id'][:_LISTED])}{more}, worth {holdings['value'].sum():,.0f}"
