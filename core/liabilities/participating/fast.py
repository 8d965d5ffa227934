"""The fund's projection through the compiled kernel."""

import numpy as np
from numba import typed

from ownfunds.core.errors import OwnfundsError
from ownfunds.core.liabilities.participating import kernel
from ownfunds.core.liabilities.participating.book import (
    Accounts,
    Fund,
    Holdings,
    Market,
    Rules,
    Segment,
)

# As records, so that numba's cache notices when a field is added or moved.
_SEGMENT = np.dtype(list(Segment.__annotations__.items()), align=True)
_RULES = np.dtype(list(Rules.__annotations__.items()), align=True)


def project(fund: Fund, market: Market) -> Accounts:
    """Project the fund's accounts [time, path]. They match `reference.project` up to rounding."""
    times, paths = market.spot.shape
    _check_fit(fund, market)
    members = _members(fund, times)
    holdings = _holdings(fund.holdings)
    accounts = np.empty((len(Accounts._fields), times, paths))
    kernel.project(
        members,
        np.array(list(fund.segments), _SEGMENT),
        np.array([fund.rules], _RULES)[0],
        holdings,
        _market(market),
        kernel.tiles_for(members, holdings, Accounts._fields),
        accounts,
    )
    return Accounts(*accounts)


def _check_fit(fund: Fund, market: Market) -> None:
    """The kernel does not check bounds."""
    times, paths = market.spot.shape
    long_enough = fund.members.reserves.shape[1] >= times
    in_order = (np.diff(fund.members.segment) >= 0).all()
    factors = *market.index_factors, market.fx_factor, market.lapse_factor, market.expense_factor
    factors += (market.opening_smoothed,)
    for_all_paths = all(len(factor) == paths for factor in factors)
    if (credit := market.credit_factors) is not None:
        for_all_paths &= credit.shape == (*fund.holdings.bonds.shape[1:], paths)
    if not (long_enough and in_order and for_all_paths and _life_stresses_fit(market)):
        raise OwnfundsError("The members or the shocks do not fit the scenarios.")


def _life_stresses_fit(market: Market) -> bool:
    times, paths = market.spot.shape
    yearly = market.extra_deaths, market.inflation_factors
    if any(stress is not None and stress.shape != (times - 1, paths) for stress in yearly):
        return False
    return market.mass_lapse is None or len(market.mass_lapse) == paths


def _members(fund: Fund, times: int) -> kernel.Members:
    members = fund.members
    first_retirement = np.full(len(members.death_rates), times)  # [life]
    np.minimum.at(first_retirement, members.life, members.retires)
    retired = np.arange(times)[:, None] >= first_retirement
    past_table = np.cumsum(members.death_rates[:, : times - 1].T >= 1, axis=0) > 1  # [year, life]
    return kernel.Members(
        life=members.life,
        retires=members.retires,
        policies=members.count,
        savings=members.savings,
        premium=members.premium,
        annuity=members.annuity,
        death_rates=members.death_rates,
        reserves=members.reserves,
        may_have_annuity=np.ascontiguousarray(retired & ~np.vstack([past_table[:1], past_table])),
        segment_starts=np.searchsorted(members.segment, range(len(fund.segments) + 1)),
    )


def _holdings(holdings: Holdings) -> kernel.Holdings:
    nominal, coupons, book = holdings.bonds
    amortisation = (nominal - book) / np.arange(1, nominal.shape[1] + 1)
    return kernel.Holdings(
        bond_payments=_packed(_until_maturity(coupons) + nominal),
        bond_book_changes=_packed(_until_maturity(amortisation) - nominal),
        index_values=holdings.market,
        index_books=holdings.book,
        cash=holdings.cash,
        bonus_reserve=holdings.bonus_reserve,
        realised=holdings.realised,
    )


def _until_maturity(yearly: np.ndarray) -> np.ndarray:
    """Turn yearly amounts [currency, maturity] into each year's total [currency, year]."""
    return np.cumsum(yearly[:, ::-1], axis=1)[:, ::-1]


def _market(market: Market) -> kernel.Market:
    return kernel.Market(
        prices=typed.List(_packed(price) for by_term in market.prices for price in by_term),
        fx=_packed(market.fx),
        growth=_packed(market.growth),
        spot=_packed(market.spot),
        opening_smoothed=_packed(market.opening_smoothed),
        index_factors=_packed(market.index_factors),
        fx_factor=_packed(market.fx_factor),
        lapse_factor=_packed(market.lapse_factor),
        expense_factor=_packed(market.expense_factor),
        death_factors=_packed(market.death_factors),
        stressed_from=market.stressed_from,
        mass_lapse=_packed_or_empty(market.mass_lapse, axes=1),
        extra_deaths=_packed_or_empty(market.extra_deaths, axes=2),
        inflation_factors=_packed_or_empty(market.inflation_factors, axes=2),
        credit_factors=_packed_or_empty(market.credit_factors, axes=3),
    )


def _packed_or_empty(array: np.ndarray | None, axes: int) -> np.ndarray:
    return np.empty((0,) * axes) if array is None else _packed(array)


def _packed(array: np.ndarray) -> np.ndarray:
    """Contiguous and writable, so that numba compiles one version."""
    return np.require(array, requirements=["C", "W"])
