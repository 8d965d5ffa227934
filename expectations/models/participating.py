"""Suites for the members and the assets of a fund. Frames are indexed by row number."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ownfunds.core.assets.kinds import DEBT
from ownfunds.expectations.suite import CORRECT_THE_CELL, Rule, Suite, warning_suite

# A year's premiums over the savings. Even a book that is a month old has only 12.
_MOST_PREMIUMS = 20
_USUAL_PREMIUMS = 1.0
_MOST_MULTIPLE = 50  # of the median premium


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
    define = "Correct the cell, or define it under book.{}."
    move = "Split the row, or correct its segment."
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
        Rule("member_ages", "Ages are plausible", "age", CORRECT_THE_CELL, 0, 120),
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
            Rule(f"member_{name}", f"No {name} is negative", name, CORRECT_THE_CELL, 0)
            for name in ("count", "savings", "premium", "annuity")
        ),
    ]
    return Suite(table, rules, file)


def fund_assets(frame: pd.DataFrame, file: str, longest: int) -> list[Suite]:
    bonds, booked = (
        frame[frame["kind"].isin(DEBT)],
        frame[(frame["kind"] != "cash") & (frame["amount"] > 0)],
    )
    rules = [
        Rule(
            "bond_reach",
            "The scenarios reach each bond",
            "term",
            "Raise `book.longest_term`.",
            high=longest,
        )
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
        (bonds, rules),
        (booked.assign(**{ratio.column: booked["book_value"] / booked["amount"]}), [ratio]),
    )
    return [Suite(rows, rows_rules, file) for rows, rows_rules in suites if len(rows)]


def premiums(frame: pd.DataFrame, file: str) -> Iterator[Suite]:
    """Of a book in force. A premium for the whole row, or in cents, breaks these."""
    remedy = "Give one policy's premium for one year, in the unit of its savings."
    if (savings := frame["count"] @ frame["savings"]) > 0:
        ratio = frame["count"] @ frame["premium"] / savings
        rule = Rule(
            "premiums_plausible",
            "A year's premiums are in proportion to the savings",
            "premiums over savings",
            f"{remedy} If they are right, waive inputs.premiums_plausible.",
            high=_MOST_PREMIUMS,
        )
        yield Suite(pd.DataFrame({rule.column: ratio}, ["all rows"]), [rule], file)
        if _USUAL_PREMIUMS < ratio <= _MOST_PREMIUMS:
            finding = f"{file}: A year's premiums are {ratio:.1f} times the savings."
            yield warning_suite("premiums_usual", "The book is over a year old", finding, remedy)
    paying = frame[frame["premium"] > 0]
    multiples = paying["premium"] / paying["premium"].median()
    is_odd = (multiples > _MOST_MULTIPLE) & (paying["premium"] > paying["savings"])
    for row, multiple in multiples[is_odd][:1].items():
        finding = (
            f"{file}, row {row}, premium: It is {multiple:,.0f} times the median premium, and "
            "above the policy's savings."
        )
        yield warning_suite("premiums_alike", "No premium is far above all others", finding, remedy)
