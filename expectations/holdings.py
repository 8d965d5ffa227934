"""Suites for tables of assets, and of a fund's members. Frames are indexed by row number."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ownfunds.expectations.suite import Rule, Suite

_CORRECT = "Correct the cell."


def members(
    frame: pd.DataFrame, file: str, ages: Mapping[str, int], in_payment: str, sexes: list[str]
) -> Suite:
    """`ages` are those of retirement, by segment."""
    retired = frame["segment"] == in_payment
    table = frame.assign(**{
        "years to retirement": (frame["segment"].map(ages) - frame["age"]).fillna(1).astype(float),
        "annuity of a saver": frame["annuity"] * ~retired,
        "savings and premium of an annuitant": (frame["savings"] + frame["premium"]) * retired,
    })  # fmt: skip
    define, move = (
        "Correct the cell, or define it under book.{}.",
        "Split the row, or correct its segment.",
    )
    rules = [
        Rule(
            "member_ids",
            "Each member's id stands once",
            "id",
            "Give each row its own id.",
            unique=True,
        ),
        Rule(
            "member_segments",
            "Segments are defined",
            "segment",
            define.format("segments"),
            one_of=[*ages, in_payment],
        ),
        Rule(
            "member_sexes",
            "Each life has a mortality table",
            "sex",
            define.format("mortality"),
            one_of=sexes,
        ),
        Rule("member_ages", "Ages are plausible", "age", _CORRECT, 0, 120),
        Rule("member_active", "No saver is past retirement", "years to retirement", move, 1),
        Rule("member_savers", "Savers draw no annuity", "annuity of a saver", move, 0, 0),
        Rule(
            "member_annuitants",
            "Annuitants do not save",
            "savings and premium of an annuitant",
            move,
            0,
            0,
        ),
        *(
            Rule(f"member_{name}", f"No {name} is negative", name, _CORRECT, 0)
            for name in ("count", "savings", "premium", "annuity")
        ),
    ]
    return Suite(table, rules, file)


def sales(in_force: Suite, frame: pd.DataFrame) -> Suite:
    """The rules for business in force, and some more."""
    rules = [
        *(replace(rule, name=f"new_{rule.name}") for rule in in_force.rules),
        Rule(
            "new_years", "Sales fall in a planning year", "year", "Count the years from 1.", 1, 20
        ),
        *(
            Rule(f"new_{name}_zero", f"New business has no {name} yet", name, _CORRECT, 0, 0)
            for name in ("duration", "annuity")
            if name in frame
        ),
    ]
    return replace(in_force, frame=frame.assign(**in_force.frame), rules=rules)


def assets(
    frame: pd.DataFrame, file: str, kinds: Sequence[str], currencies: Sequence[str], short: bool
) -> list[Suite]:
    """`currencies` are those of bonds, the domestic one first. `short` allows negative amounts."""
    bonds, others = frame[frame["kind"] == "bond"], frame[frame["kind"] != "bond"]
    decimals = "Write 2.5% as 0.025 or as 2.5%."
    common = [
        Rule(
            "asset_ids",
            "Each asset's id stands once",
            "id",
            "Give each row its own id.",
            unique=True,
        ),
        Rule("asset_kinds", "Kinds of asset are known", "kind", _CORRECT, one_of=kinds),
        Rule("asset_amounts", "Amounts are plausible", "amount", _CORRECT, -1e15 * short, 1e15),
    ]
    of_bonds = [
        Rule("bond_coupons", "Coupons are plausible", "coupon", decimals, -0.02, 0.2),
        Rule("bond_terms", "Bonds have not matured", "term", _CORRECT, 0.001, 150),
        Rule(
            "bond_currencies",
            "The model holds bonds in these currencies",
            "currency",
            _CORRECT,
            one_of=currencies,
        ),
    ]
    home = Rule(
        "asset_currencies",
        "Other assets are domestic",
        "currency",
        "Convert it.",
        one_of=currencies[:1],
    )
    return [
        Suite(rows, rules, file)
        for rows, rules in ((frame, common), (bonds, of_bonds), (others, [home]))
        if len(rows)
    ]


def fund_assets(frame: pd.DataFrame, file: str, longest: int) -> list[Suite]:
    bonds, booked = (
        frame[frame["kind"] == "bond"],
        frame[(frame["kind"] != "cash") & (frame["amount"] > 0)],
    )
    rules = [
        Rule(
            "bond_reach",
            "The scenarios reach each bond",
            "term",
            "Raise `book.longest_term`.",
            1,
            longest,
        ),
        Rule("bond_years", "Terms are whole years", "fraction of term", "Round the term.", 0, 0),
    ]
    ratio = Rule(
        "book_values",
        "Book values are plausible",
        "book value over amount",
        "Give an amount, not a price.",
        0.01,
        5,
    )
    suites = (
        (bonds.assign(**{"fraction of term": bonds["term"] % 1}), rules),
        (booked.assign(**{ratio.column: booked["book_value"] / booked["amount"]}), [ratio]),
    )
    return [Suite(rows, own, file) for rows, own in suites if len(rows)]


def hedges(
    frame: pd.DataFrame, file: str, indices: Sequence[str], years: int, per_year: int
) -> list[Suite]:
    puts, linked = frame[frame["kind"] == "put"], frame[frame["kind"].isin(["put", "equity"])]
    steps = puts["term"] * per_year
    rules = [
        Rule(
            "put_terms",
            "Puts expire within the projection",
            "term",
            "Raise `scenarios.years`.",
            1 / per_year - 1e-6,
            years,
        ),
        Rule(
            "put_dates",
            "Puts expire on the time grid",
            "steps off the grid",
            "Round the term, or use shorter steps.",
            0,
            1e-6,
        ),
        Rule(
            "put_strikes",
            "Strikes are plausible",
            "strike",
            "Write it as a share of today's level.",
            0.05,
            10,
        ),
    ]
    known = Rule("asset_indices", "Indices are defined", "index", _CORRECT, one_of=indices)
    suites = (
        (puts.assign(**{"steps off the grid": (steps - steps.round()).abs()}), rules),
        (linked, [known]),
    )
    return [Suite(rows, own, file) for rows, own in suites if len(rows)]
