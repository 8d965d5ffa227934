"""What a run's capital and risk margin leave out. A revaluation warns of it as the run does."""

from typing import Self

from ownfunds.configs.base import Section
from ownfunds.configs.capital import Capital
from ownfunds.configs.common import RunConfig
from ownfunds.core.capital.balance_sheet import BalanceSheet
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.risk import effects
from ownfunds.core.risk.exposures import BOND_FUND, Exposures, omitted_life_risks
from ownfunds.core.risk.kinds import has_effect
from ownfunds.expectations import omissions as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.engine.context import Context

# A run lacks it if its model is the user's, its proxy is from files, or the first release made it.
EXPOSURES = "project/exposures.json"
READS = (EXPOSURES, "leakage/exposures.json")  # the second is a company's


class RigidBondFunds(Section):
    """Bond funds that the real-world distribution does not tie to the curve."""

    driver: str | None  # theirs, if they have one

    @classmethod
    def of(cls, config: RunConfig, capital: Capital) -> Self | None:
        if capital.horizon_months:  # the funds' bonds then follow the curve by themselves
            return None
        drivers = config.drivers
        rates = {
            name
            for name, driver in drivers.items()
            if has_effect(driver, effects.CurveMove) and driver.economy in (None, config.currency)
        }
        name = next((n for n, d in drivers.items() if has_effect(d, effects.BondFundLevel)), None)
        if name is None:
            return cls(driver=None) if rates and config.bond_terms else None
        is_correlated = any(
            value and name in pair and rates.intersection(pair)
            for *pair, value in capital.correlations
        )
        is_tied = drivers[name].is_implied or is_correlated or capital.draws_file
        return cls(driver=name) if rates and not is_tied else None


def from_capital(rigid: RigidBondFunds | None, context: Context) -> list[Suite]:
    """Unless the run has shown that the funds hold no bonds."""
    if rigid is None or load_exposures(context).get(BOND_FUND) == {}:
        return []
    return [expect.rigid_bond_funds(rigid.driver)]


def from_margin(
    sheet: BalanceSheet, requirement: Requirement, capital: Capital, context: Context
) -> list[Suite]:
    suites = []
    unhedgeable = [d for d in requirement.world.drivers if d.name in sheet.unhedgeable]
    exposures = load_exposures(context)
    if losses := omitted_life_risks(exposures, unhedgeable, sheet.unhedgeable_scr(requirement)):
        suites.append(expect.life_risks(losses))
    elif not exposures and not unhedgeable:
        suites.append(expect.no_risks())
    others = [f"`{name}`" for name in capital.other_losses]
    if capital.risks_not_modelled and capital.risks_not_modelled.scr:
        others.append("the capital for risks not modelled")
    if others:
        suites.append(expect.risks_not_modelled(others))
    return suites


def load_exposures(context: Context) -> Exposures:
    return dict(context.document(*READS)["losses"]) if context.has(*READS) else {}
