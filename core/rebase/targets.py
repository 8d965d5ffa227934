"""Prices that weights can aim at: of swaptions, of puts on excess returns, and of plain assets."""

from collections.abc import Iterator

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.payoffs import SparseBonds, deflated, pricer, receivers, traded
from ownfunds.core.esg.price_tests import whole_years
from ownfunds.core.esg.rates import LEVEL_TERM
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import BONDS, Series
from ownfunds.core.esg.swaptions import Swaptions

EXPIRIES = (1, 2, 5, 10, 20)
TENORS = (1, 5, 10)
_SPARSE = (1, 2, 3, 5, 7, 10, 15, 20, 25, *range(30, 151, 10))
# Beyond this variance of its log, a mean rests on a few paths, and weights must not chase it.
_MOST_VARIANCE = 4.0


def usual_swaptions(
    scenarios: ScenarioSet, expiries: tuple[float, ...] = EXPIRIES
) -> tuple[Floats, Ints]:
    """Those of the usual expiries and tenors, in years, that the set's times and bonds allow."""
    longest = max([0, *(key.term for key in scenarios.keys("zcb"))])
    available = np.array(expiries, dtype=float)[scenarios.steps_at(expiries) >= 0]
    return available, np.array([tenor for tenor in TENORS if tenor <= longest], dtype=np.int64)


def all_pairs(expiries: Floats, tenors: Ints) -> tuple[Floats, Ints]:
    """Every expiry with every tenor, as two arrays [swaption]."""
    return np.repeat(expiries, len(tenors)), np.tile(tenors, len(expiries))


def swaption_volatilities(
    scenarios: ScenarioSet, economy: str, curve: Curve, expiries: Floats, tenors: Ints
) -> Floats:
    """Deflated swaption payoffs [2, swaption, scenario], scaled so that means are volatilities.

    The first row is the average of a payer and a receiver, whose mean is the normal volatility. The
    second is half of the payer less the receiver, which is worth nothing. Weights that aimed at
    payers alone would mostly just tilt rates up, and cheapen receivers.
    """
    swaptions = Swaptions.at_the_money(curve, expiries, tenors)
    swaps = receivers(scenarios, economy, SparseBonds(scenarios.of(economy), curve), swaptions)
    swaps *= swaptions.normal_volatilities(np.ones(len(expiries)))[:, None]
    return np.array([np.abs(swaps), -swaps]) / 2


def excess_puts(scenarios: ScenarioSet, key: Series, steps: Ints) -> Floats:
    """The deflated payoffs [step, scenario] of puts on an index, struck at the cash account.

    Their price depends on the index's volatility over cash, and not on that of interest rates.
    """
    cash = scenarios.of(key.economy).cash
    strikes = pricer(scenarios, key.economy, steps) * cash[steps] / cash[0]
    return np.maximum(strikes - deflated(scenarios, key, steps), 0)


def martingale_steps(scenarios: ScenarioSet, most: int) -> dict[Series, Ints]:
    """The steps, by asset, at which the weights must keep deflated prices at their value today.

    They are every whole year if that makes at most `most` targets, and are thinned out otherwise.
    Only two terms of each curve's bonds count, and they are thinned first.
    """
    years, steps = whole_years(scenarios)
    sparse = steps[np.isin(years, _SPARSE) | (years == years[-1])]
    bonds = set(_two_terms(scenarios))
    plain = [key for key in traded(scenarios) if key.kind not in BONDS]
    if (len(plain) + len(bonds)) * len(steps) <= most:
        sparse = steps
    elif len(plain) * len(steps) + len(bonds) * len(sparse) > most:
        stride = -(-len(sparse) * (len(plain) + len(bonds)) // max(most, 1))
        steps = sparse = sparse[::-stride][::-1]
    chosen = {
        k: sparse if k in bonds else steps for k in traded(scenarios) if k in (*plain, *bonds)
    }
    for key, rows in chosen.items():
        variances = np.log(deflated(scenarios, key, rows)).var(axis=1)
        chosen[key] = rows[(variances > 1e-12) & (variances <= _MOST_VARIANCE)]
    return {key: rows for key, rows in chosen.items() if len(rows)}


def _two_terms(scenarios: ScenarioSet) -> Iterator[Series]:
    for economy_set in map(scenarios.of, scenarios.economies):
        for keys in filter(
            None,
            ([k for k in economy_set.keys(kind) if k in traded(economy_set)] for kind in BONDS),
        ):
            yield from (min(keys, key=lambda key: abs(key.term - LEVEL_TERM)), keys[-1])
