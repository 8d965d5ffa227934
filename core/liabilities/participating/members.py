"""A table of members as the fund's model points."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.core.liabilities.participating.book import Members, Rules

_AMOUNTS = ["savings", "premium", "annuity"]


def members_of(
    table: pd.DataFrame,
    retirement_ages: Mapping[str, int],
    mortality: Mapping[str, MortalityTable],
    rules: Rules,
    years: int,
) -> Members:
    """Group a table of members into model points, for a projection of so many `years`.

    `retirement_ages` names the savings segments, in the order of `Fund.segments`. Rows of any other
    segment are annuities in payment. `mortality` is keyed by the column `sex`.
    """
    places = {name: place for place, name in enumerate(retirement_ages)}
    table = table.assign(
        place=table["segment"].map(places).fillna(-1),
        retires=(table["segment"].map(retirement_ages) - table["age"]).fillna(0),
        **{name: table[name] * table["count"] for name in _AMOUNTS},
    )
    for late in table.loc[(table["place"] >= 0) & (table["retires"] < 1), "id"]:
        raise InputError(f"The member {late} is past the retirement age. Move it to the annuities.")
    # Every rule is linear in these amounts, so adding up members who are alike loses nothing.
    table = table.groupby(["place", "sex", "age", "retires"], as_index=False)[
        ["count", *_AMOUNTS]
    ].sum()
    life, lives = pd.MultiIndex.from_frame(table[["sex", "age"]]).factorize()
    rates = np.array([mortality[sex].for_life(int(age), years + 130) for sex, age in lives])
    return Members(
        table["place"].to_numpy(np.int64, copy=True),
        life.astype(np.int64),
        table["retires"].to_numpy(np.int64, copy=True),
        table["count"].to_numpy(float, copy=True),
        **{name: table[name].to_numpy(float, copy=True) for name in _AMOUNTS},
        death_rates=rates[:, :years].copy(),
        reserves=_reserve_factors(rates, rules)[:, : years + 1].copy(),
    )


def _reserve_factors(rates: Floats, rules: Rules) -> Floats:
    """The parabola through the exact annuities at today's technical rate, its floor, and midway."""
    falls = max(rules.technical_rate - rules.technical_floor, 1e-4) * np.array([0, 0.5, 1])
    exact = np.zeros((len(rates), rates.shape[1] + 1, 3))
    for year in reversed(range(rates.shape[1])):
        exact[:, year] = (
            (1 - rates[:, year, None])
            * (1 + exact[:, year + 1])
            / (1 + rules.technical_rate - falls)
        )
    return np.asarray(exact @ np.linalg.inv(np.vander(falls, increasing=True)).T)
