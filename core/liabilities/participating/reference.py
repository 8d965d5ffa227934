"""The fund in plain NumPy: the readable definition that the kernel must match."""

from dataclasses import dataclass, fields

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.liabilities.participating.book import PAYMENTS, Accounts, Fund, Market
from ownfunds.core.liabilities.participating.reference_assets import Portfolio


@dataclass
class _Year:
    """Totals over the members, [path]."""

    benefits: Floats
    savings_premiums: Floats
    risk_premiums: Floats
    cost_premiums: Floats
    death_claims: Floats  # above the savings
    interest: Floats
    expenses: Floats
    annuities: Floats
    converted: Floats


class _Liabilities:
    """The members as the years pass. Each list has an array [path] for each model point."""

    def __init__(self, fund: Fund, market: Market) -> None:
        self.fund, self.market = fund, market
        members = fund.members
        ones = np.ones(market.spot.shape[1])
        self.in_force = [ones.copy() for _ in members.count]  # shares of each point's policies
        self.savings = [amount * ones for amount in members.savings]
        self.annuities = [amount * ones for amount in members.annuity]
        self.smoothed = market.opening_smoothed
        self.technical_rate = fund.rules.technical_rate * ones
        self.bonus_rate = 0 * ones

    def reserves(self, time: int) -> Floats:
        """Return the reserves [path] for annuities in payment, at the current technical rate."""
        members = self.fund.members
        fall = self.fund.rules.technical_rate - self.technical_rate
        total = np.zeros_like(fall)
        for point, annuity in enumerate(self.annuities):
            if members.retires[point] <= time:
                level, slope, curve = members.reserves[members.life[point], time]
                total += annuity * (level + slope * fall + curve * fall**2)
        return total

    def advance(self, year: int) -> _Year:
        """Move the members from time `year` to the next, and return that year's totals."""
        members, rules = self.fund.members, self.fund.rules
        totals = _Year(*np.zeros((len(fields(_Year)), len(self.smoothed))))
        for point, life in enumerate(members.life):
            q = self._stressed(members.death_rates[life, year], year)
            if year < members.retires[point]:
                self._save(point, year, q, totals)
            else:
                self.annuities[point] = self.annuities[point] * (1 - q)
                totals.annuities += self.annuities[point]
        totals.expenses += rules.annuity_expense * totals.annuities
        totals.expenses *= self.market.expense_factor if year >= self.market.stressed_from else 1.0
        if self.market.inflation_factors is not None:
            totals.expenses *= self.market.inflation_factors[year]
        self.smoothed = self.smoothed + rules.smoothing * (
            self.market.spot[year + 1] - self.smoothed
        )
        prudent = np.maximum(self.smoothed - rules.technical_margin, rules.technical_floor)
        self.technical_rate = np.minimum(self.technical_rate, prudent)
        return totals

    def credit(self, rate: Floats) -> None:
        """Add a bonus at `rate` [path] to all savings."""
        self.savings = [savings * (1 + rate) for savings in self.savings]
        self.bonus_rate = rate

    def surrender(self, share: Floats, time: int) -> Floats:
        """Let that `share` of the savers leave at `time`, and return their savings. Both [path]."""
        paid = np.zeros_like(share)
        for point in np.flatnonzero(time < self.fund.members.retires):
            paid += share * self.savings[point]
            self.savings[point] = self.savings[point] * (1 - share)
            self.in_force[point] = self.in_force[point] * (1 - share)
        return paid

    def _stressed(self, q: float, year: int) -> Floats | float:
        """No stress lets a life outlast the table."""
        if q >= 1:
            return 1.0
        extra = 0.0 if self.market.extra_deaths is None else self.market.extra_deaths[year]
        return np.asarray(np.minimum(q * self.market.death_factors[year] + extra, 1))

    def _save(self, point: int, year: int, q: Floats | float, totals: _Year) -> None:
        members, rules = self.fund.members, self.fund.rules
        spot = self.market.spot[year + 1]
        terms = self.fund.segments[members.segment[point]]
        in_force = self.in_force[point]

        # 1. Interest at the rate set at the year's start, premiums and expenses
        guaranteed = np.clip(
            terms.guarantee_share * self.smoothed, terms.guarantee_floor, terms.guarantee_cap
        )
        interest = guaranteed * self.savings[point]
        premium = in_force * members.premium[point]
        savings = self.savings[point] + interest + premium
        totals.interest += interest
        totals.savings_premiums += premium
        totals.risk_premiums += terms.risk_loading * premium
        totals.cost_premiums += terms.expense_loading * premium
        expense = terms.expense * (1 + rules.expense_inflation) ** year
        totals.expenses += in_force * members.count[point] * expense

        # 2. Deaths, then lapses at the guaranteed value
        totals.death_claims += q * terms.death_benefit * premium
        gap = np.maximum(spot - guaranteed - self.bonus_rate - terms.lapse_threshold, 0)
        factor = self.market.lapse_factor if year >= self.market.stressed_from else 1.0
        lapse = np.minimum((terms.lapse + terms.lapse_slope * gap) * factor, 1)
        staying = (1 - q) * (1 - lapse)
        totals.benefits += savings * (1 - staying)
        self.savings[point] = savings * staying
        self.in_force[point] = in_force * staying

        # 3. Retirement
        if year + 1 == members.retires[point]:
            lump_sum_rate = np.clip(
                terms.lump_sum_rate + terms.lump_sum_slope * (spot - rules.reference_rate), 0, 1
            )
            move = terms.conversion_slope * (self.smoothed - rules.reference_rate)
            converted = (1 - lump_sum_rate) * self.savings[point]
            totals.benefits += lump_sum_rate * self.savings[point]
            totals.converted += converted
            self.annuities[point] = converted * np.maximum(
                terms.conversion_rate + move, terms.conversion_floor
            )
            self.savings[point] = 0 * converted


def project(fund: Fund, market: Market) -> Accounts:
    """Project the fund's accounts [time, path], a year at a time, over the market's paths."""
    rules = fund.rules
    out = Accounts(*np.zeros((len(Accounts._fields), *market.spot.shape)))
    assets = Portfolio(fund, market)
    members = _Liabilities(fund, market)
    reserves = members.reserves(0)
    losses_carried = 0.0
    liabilities = sum(members.savings) + reserves
    bonus_reserve = fund.holdings.bonus_reserve
    equity = assets.book_value(0) - assets.realised - liabilities - bonus_reserve

    for time in range(len(market.spot)):
        if time:
            investment = assets.advance(time - 1)
            year = members.advance(time - 1)
            old_reserves, reserves = reserves, members.reserves(time)

            # 4. The year's results
            out.investment_result[time] = investment - year.interest
            out.risk_result[time] = year.risk_premiums - year.death_claims
            out.expense_result[time] = year.cost_premiums - year.expenses
            out.annuity_result[time] = old_reserves + year.converted - year.annuities - reserves
            surplus = (
                out.investment_result[time]
                + out.risk_result[time]
                + out.expense_result[time]
                + out.annuity_result[time]
            )

            # 5. The legal quote, and the bonus reserve's part in a loss
            income = np.maximum(investment + year.risk_premiums + year.cost_premiums, 0)
            shared = np.maximum(surplus - (1 - rules.legal_quote) * income, 0)
            shared -= np.minimum(rules.loss_sharing * np.maximum(-surplus, 0), bonus_reserve)
            bonus_reserve = bonus_reserve + shared

            # 6. A smoothed bonus: credited to savings, and paid out on annuities
            savings = sum(members.savings)
            rate = rules.bonus_release * bonus_reserve / np.maximum(savings + reserves, 1e-9)
            rate = np.minimum(rate, rules.bonus_cap)
            members.credit(rate)
            bonus_reserve = bonus_reserve - rate * (savings + reserves)
            liabilities = savings * (1 + rate) + reserves

            # 7. Tax, dividends and capital injections
            profit = surplus - shared
            out.tax[time] = rules.tax_rate * np.maximum(profit - losses_carried, 0)
            losses_carried = np.maximum(losses_carried - profit, 0)
            equity = equity + profit - out.tax[time]
            kept = np.clip(
                equity, rules.minimum_capital * liabilities, rules.target_capital * liabilities
            )
            out.shareholders[time] = equity - kept
            equity = kept

            # 8. Payments, and back to the target allocation
            premiums = year.savings_premiums + year.risk_premiums + year.cost_premiums
            paid = year.benefits + year.death_claims + year.annuities + rate * reserves
            out.policyholders[time] = paid - premiums
            out.expenses[time] = year.expenses
            assets.cash -= sum(getattr(out, name)[time] for name in PAYMENTS)
        assets.rebalance(time)
        out.assets[time] = assets.market_value(time)
        out.book_assets[time] = assets.book_value(time) - assets.realised
        out.liabilities[time] = liabilities
        out.bonus_reserve[time] = bonus_reserve
        out.equity[time] = equity

        if market.credit_factors is not None and 0 < time == market.stressed_from:
            assets.impair()
            assets.rebalance(time)

        # 9. A mass lapse is paid at once, and shown at the year's end with the same present value
        if market.mass_lapse is not None and time == market.stressed_from:
            surrenders = members.surrender(market.mass_lapse, time)
            assets.cash -= surrenders
            assets.rebalance(time)
        if market.mass_lapse is not None and time == market.stressed_from + 1:
            out.policyholders[time] += surrenders / market.prices[0][0][time - 1]
    return out
