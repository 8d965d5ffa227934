"""Life shocks on just those groups of a fund's members on which they cause a loss.

Members share the fund's profits, so only a group can be tested: a segment's savers, or the
annuitants. A mass lapse strikes all savers or none.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.participating.book import Fund
from ownfunds.core.risk.drivers import Setting
from ownfunds.core.risk.life_shocks import LifeShock
from ownfunds.core.valuation.stress_abilities import (
    SELECTING_SCENARIOS,
    LifeLosses,
    changes_between,
)
from ownfunds.core.valuation.values import Values

Value = Callable[[Fund, ScenarioSet, Sequence[Setting]], Values]


def life_losses(
    fund: Fund, shocks: Mapping[str, LifeShock], scenarios: ScenarioSet, value: Value
) -> LifeLosses:
    """Some scenarios choose the groups, and all of them then give the loss."""
    some = scenarios.at_most(SELECTING_SCENARIOS)

    def own_funds(shock: LifeShock, groups: Sequence[int]) -> float:
        shocked, settings = _shocked(fund, shock, groups)
        return float(some.sample.mean(value(shocked, some, settings)["own_funds"]))

    everyone = np.unique(fund.members.segment).tolist()
    unshocked = own_funds(LifeShock(), ())
    base = value(fund, scenarios, ())
    changes = {}
    for name, shock in shocks.items():
        tested = [everyone] if shock.mass_lapse else [[group] for group in everyone]
        if losing := [
            g for groups in tested if own_funds(shock, groups) < unshocked for g in groups
        ]:
            shocked, settings = _shocked(fund, shock, losing)
            changes[name] = changes_between(base, value(shocked, scenarios, settings))
    return LifeLosses(changes, _at_risk(fund))


def _shocked(fund: Fund, shock: LifeShock, groups: Sequence[int]) -> tuple[Fund, list[Setting]]:
    members = fund.members
    if shock.moves_deaths:  # the reserves' basis stays as it is
        rates = members.death_rates
        members = replace(
            members,
            life=members.life + len(rates) * np.isin(members.segment, groups),
            death_rates=np.vstack([rates, shock.death_rates(rates, 1)]),
            reserves=np.vstack([members.reserves] * 2),
        )
    segments = tuple(
        terms._replace(
            lapse=float(shock.lapse_rates(np.array(terms.lapse))),
            lapse_slope=terms.lapse_slope * shock.lapse_factor,
        )
        if place in groups
        else terms
        for place, terms in enumerate(fund.segments)
    )
    settings = LifeShock(mass_lapse=shock.mass_lapse).settings()
    return replace(fund, members=members, segments=segments), settings


def _at_risk(fund: Fund) -> float:
    """What is paid on death beyond the savings, which are taken to equal the best estimate."""
    multiples = np.array([*(terms.death_benefit for terms in fund.segments), 0.0])
    return float(multiples[fund.members.segment] @ fund.members.premium)
