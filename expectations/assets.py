"""Suites for any model's table of assets. Frames are indexed by row number."""

from collections.abc import Sequence

import pandas as pd

from ownfunds.expectations.suite import CORRECT_THE_CELL, Rule, Suite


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
        Rule("asset_kinds", "Kinds of asset are known", "kind", CORRECT_THE_CELL, one_of=kinds),
        Rule(
            "asset_amounts",
            "Amounts are plausible",
            "amount",
            CORRECT_THE_CELL,
            -1e15 if short else 0,
            1e15,
        ),
    ]
    of_bonds = [
        Rule("bond_coupons", "Coupons are plausible", "coupon", decimals, -0.02, 0.2),
        Rule("bond_terms", "Bonds have not matured", "term", CORRECT_THE_CELL, 0.001, 150),
        Rule(
            "bond_currencies",
            "The model holds bonds in these currencies",
            "currency",
            CORRECT_THE_CELL,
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
