"""The fund's projection through the compiled kernel."""

from dataclasses import fields

import numpy as np
from numba import typed

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.liabilities.participating import kernel
from ownfunds.core.liabilities.participating.book import Accounts, Fund, Market


def project(fund: Fund, market: Market) -> Accounts:
    """The same accounts as `reference.project`."""
    members, held, times = fund.members, fund.holdings, len(market.spot)
    # The kernel does not check bounds.
    covered = members.reserves.shape[1] >= times and market.shocks.shape[1] == market.spot.shape[1]
    if not covered or (np.diff(members.segment) < 0).any():
        raise OwnfundsError("The members or the shocks do not fit the scenarios.")
    first = np.full(len(members.death_rates), times)
    np.minimum.at(first, members.life, members.retires)
    ended = np.cumsum(members.death_rates[:, : times - 1].T >= 1, axis=0) > 1
    paying = (np.arange(times)[:, None] >= first) & ~np.vstack([ended[:1], ended])
    accounts = np.empty((len(Accounts._fields), *market.spot.shape))
    kernel.project(
        tuple(getattr(members, field.name) for field in fields(members)),
        np.ascontiguousarray(paying),
        typed.List(fund.segments),
        fund.rules,
        (
            _ladders(*held.bonds),
            held.market,
            held.book,
            held.cash,
            held.bonus_reserve,
            held.realised,
        ),
        typed.List(
            np.require(price, requirements=["C", "W"]) for own in market.prices for price in own
        ),
        tuple(
            np.require(a, requirements=["C", "W"])
            for a in (market.fx, market.growth, market.spot, market.shocks, market.death_factors)
        ),
        market.stressed_from,
        np.searchsorted(members.segment, range(len(fund.segments) + 1)),
        kernel.tiles_for(
            len(accounts),
            len(held.bonds[0]),
            len(held.bonds[0, 0]),
            len(members.life),
            paying.shape[1],
        ),
        accounts,
    )
    return Accounts(*accounts)


def _ladders(nominal: Floats, coupons: Floats, book: Floats) -> Floats:
    """[payments, changes in book value][currency, year]."""
    amortised = (nominal - book) / np.arange(1, nominal.shape[1] + 1)
    running = np.cumsum(np.array([coupons, amortised])[..., ::-1], axis=2)[..., ::-1]
    return np.ascontiguousarray(running + np.array([nominal, -nominal]))
