"""The fund's assets in plain NumPy, at book and at market value."""

from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.liabilities.participating.book import Fund, Holdings, Market

_FOREIGN = 1  # along an axis [currency]


@dataclass
class _Bond:
    """All of one currency and maturity. Amounts [path] are in that currency."""

    nominal: Floats
    coupon: Floats
    book: Floats
    shortfall: Floats  # in all the payments of that year, after a credit stress


class Portfolio:
    """The fund's bonds, equity, property and cash on each path, as the years pass.

    It starts from the holdings after the shocks at time 0. Values are [path], in the domestic
    currency.
    """

    def __init__(self, fund: Fund, market: Market) -> None:
        holdings = fund.holdings
        ones = np.ones(market.spot.shape[1])
        self.rules, self.market = fund.rules, market
        self.currencies = range(len(market.prices))
        # By currency, then by years to maturity.
        self.bonds = [
            [_Bond(*np.outer([*row, 0], ones)) for row in holdings.bonds[:, c].T]
            for c in self.currencies
        ]
        self.values = holdings.market[:, None] * market.index_factors  # [index, path]
        self.books = np.outer(holdings.book, ones)
        self.cash = holdings.cash * ones
        self.realised = holdings.realised * ones  # gains that count in the coming year's income
        if market.stressed_from == 0:
            self.impair()
        if holdings.foreign:
            jump = self._fx(_FOREIGN, 0) - market.fx[0]
            hedge = -self.rules.currency_hedge * self._bond_value(_FOREIGN, 0) * jump
            self.cash += hedge
            self.realised += hedge + self._bond_book(_FOREIGN) * jump

    def holdings(self, like: Holdings) -> Holdings:
        """Return `like` with its assets replaced by those now on the first path."""
        bonds = [
            [(bond.nominal, bond.coupon, bond.book) for bond in ladder] for ladder in self.bonds
        ]
        return replace(
            like,
            bonds=np.ascontiguousarray(np.array(bonds)[..., 0].transpose(2, 0, 1)),
            market=self.values[:, 0].copy(),
            book=self.books[:, 0].copy(),
            cash=float(self.cash[0]),
            realised=float(self.realised[0]),
        )

    def impair(self) -> None:
        """Apply any credit stress to each year's payments. The books show it as they fall due."""
        if self.market.credit_factors is None:
            return
        for bonds, factors in zip(self.bonds, self.market.credit_factors, strict=True):
            for n, (bond, factor) in enumerate(zip(bonds, factors, strict=True)):
                bond.shortfall = (1 - factor) * (bond.nominal + sum(b.coupon for b in bonds[n:]))

    def market_value(self, time: int) -> Floats:
        """Return the market value [path] of all assets, at the prices of year `time`."""
        bonds = sum(self._bond_value(c, time) * self._fx(c, time) for c in self.currencies)
        return np.asarray(bonds + self.values.sum(axis=0) + self.cash)

    def book_value(self, time: int) -> Floats:
        """Return the book value [path] of all assets, at the exchange rate of year `time`."""
        bonds = sum(self._bond_book(c) * self._fx(c, time) for c in self.currencies)
        return np.asarray(bonds + self.books.sum(axis=0) + self.cash)

    def advance(self, year: int) -> Floats:
        """Hold the assets from time `year` to the next, and return the booked income [path]."""
        interest = self.cash * (1 / self.market.prices[0][0][year] - 1)
        income = self.realised + interest
        self.realised = 0 * interest
        self.cash = self.cash + interest
        for currency in self.currencies:
            income += self._hold_bonds(currency, year)
        for n, rate in enumerate((self.rules.equity_income, self.rules.property_income)):
            total = self.values[n] * self.market.growth[n, year]
            self.values[n] = total * (1 - rate)
            unrealised = self.values[n] - self.books[n]
            # Losses are written down at once; gains are realised bit by bit.
            written = np.where(unrealised < 0, unrealised, self.rules.realisation * unrealised)
            self.books[n] += written
            self.cash += total * rate
            income += total * rate + written
        return np.asarray(income)

    def rebalance(self, time: int) -> None:
        """Trade to the target allocation at year `time`, selling pro rata and buying at par."""
        rules = self.rules
        total = np.maximum(self.market_value(time), 0)
        for c, share in zip(
            self.currencies, (rules.domestic_bonds, rules.foreign_bonds), strict=False
        ):
            fx = self._fx(c, time)
            value, book = self._bond_value(c, time), self._bond_book(c)
            kept, bought = self._trade(value * fx, book * fx, share * total)
            for bond in self.bonds[c]:
                bond.nominal = bond.nominal * kept
                bond.coupon = bond.coupon * kept
                bond.book = bond.book * kept
                bond.shortfall = bond.shortfall * kept
            prices = [price[time] for price in self.market.prices[c][: rules.bond_term]]
            new = self.bonds[c][rules.bond_term - 1]  # at par
            new.nominal += bought / fx
            new.coupon += bought / fx * (1 - prices[-1]) / sum(prices)
            new.book += bought / fx
        for n, share in enumerate((rules.equity, rules.property)):
            kept, bought = self._trade(self.values[n], self.books[n], share * total)
            self.values[n] = self.values[n] * kept + bought
            self.books[n] = self.books[n] * kept + bought

    def _trade(self, value: Floats, book: Floats, target: Floats) -> tuple[Floats, Floats]:
        """The share of a holding that is kept, and the amount that is bought."""
        kept = np.divide(
            target, np.maximum(value, 1e-300), out=np.ones_like(value), where=value > target
        )
        self.realised = self.realised + (1 - kept) * (value - book)
        self.cash = self.cash + value - target
        return kept, np.maximum(target - value, 0)

    def _hold_bonds(self, currency: int, year: int) -> Floats:
        bonds = self.bonds[currency]
        prices = self.market.prices
        before, after = self._fx(currency, year), self._fx(currency, year + 1)
        # A one-year forward sale of what the bonds would be worth at the foreign interest rate.
        sold = (
            self.rules.currency_hedge * self._bond_value(currency, year) / prices[currency][0][year]
        )
        hedge = sold * (before * prices[currency][0][year] / prices[0][0][year] - after)
        income = hedge + self._bond_book(currency) * (after - before)
        self.cash += hedge
        for years_left, bond in enumerate(bonds, start=1):
            amortised = (bond.nominal - bond.book) / years_left
            bond.book = bond.book + amortised
            income += (bond.coupon + amortised) * after
            self.cash += bond.coupon * after
        due = bonds.pop(0)
        income -= due.shortfall * after
        self.cash += (due.nominal - due.shortfall) * after
        bonds.append(_Bond(*np.zeros((4, len(after)))))
        return np.asarray(income)

    def _fx(self, currency: int, time: int) -> Floats:
        rate = self.market.fx[time] * self.market.fx_factor
        return rate if currency else np.ones_like(rate)

    def _bond_value(self, currency: int, time: int) -> Floats:
        value = annuity = np.zeros_like(self.cash)
        for bond, price in zip(self.bonds[currency], self.market.prices[currency], strict=True):
            annuity = annuity + price[time]
            value = value + bond.coupon * annuity + (bond.nominal - bond.shortfall) * price[time]
        return value

    def _bond_book(self, currency: int) -> Floats:
        return np.asarray(sum(bond.book for bond in self.bonds[currency]))
