"""A replicating portfolio of bonds, indices, puts and swaptions, matched to present values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.indices import excess_returns
from ownfunds.core.esg.options import black_put
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.nested.challengers import Losses
from ownfunds.core.nested.revaluer import Revaluer
from ownfunds.core.rebase.design import outer_points
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver, base_point
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.risk.shocks import Shocks, shocks_at

_DATES = (1, 3, 5, 10, 15, 20, 30, 40)  # years, at which the instruments pay
_STRIKES = (0.6, 1.0, 1.5)  # of puts, as shares of the forward
_SPREADS = (-0.01, 0.0, 0.01)  # of swaptions: the forward rate less the strike
_REPLICABLE = (effects.CurveMove, effects.IndexLevel, *effects.VOLATILITIES)
_POINTS = 16  # stresses, beside the base, whose paths the portfolio is matched on


class _Instruments:
    """The candidate assets, in the domestic currency, at the volatilities that the set implies."""

    def __init__(self, scenarios: ScenarioSet, curve: Curve) -> None:
        self._curve = curve
        self._indices = scenarios.keys("index")
        self._dates = np.array(
            [date for date in _DATES if date <= scenarios.times[-1]], dtype=float
        )
        self._steps = scenarios.steps_at(self._dates)
        self._term = min(
            [key.term for key in scenarios.keys("zcb")], key=lambda t: abs(t - 10), default=0.0
        )
        self._strikes = np.outer(_STRIKES, 1 / curve.discount(self._dates))
        forward = curve.discount(self._dates + self._term) / curve.discount(self._dates)
        self._bond_strikes = forward * np.exp(np.array(_SPREADS)[:, None] * self._term)
        logs = {key: np.log(scenarios.series[key][self._steps]) for key in self._indices}
        excess = {key: excess_returns(scenarios, key)[self._steps] for key in self._indices}
        # The variance of an index, as a quadratic in the factor on its own volatility.
        self._variances = {
            k: [np.cov(e, v - e) for e, v in zip(excess[k], logs[k], strict=True)] for k in logs
        }
        self._bond_deviations = np.log(scenarios.bond(self._term)[self._steps]).std(axis=1)

    def payoffs(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """Return the deflated payoffs [instrument, path]."""
        rows = [np.ones((len(self._steps), scenarios.count))]
        for key in self._indices:
            level = scenarios.series[key][self._steps] * shocks.index_factor(key.name)
            rows += [level, *np.maximum(self._strikes[..., None] - level, 0)]
        rows += [
            *np.maximum(scenarios.bond(self._term)[self._steps] - self._bond_strikes[..., None], 0)
        ]
        return np.vstack([*np.array(rows) * scenarios.deflator[self._steps]])

    def prices(self, shocks: Shocks) -> Floats:
        """Return the closed-form prices [instrument, point], for `shocks` with a path a point."""
        discount, later = (
            self._curve.discount(t)[:, None] * np.exp(shocks.log_discount_change(t))
            for t in (self._dates, self._dates + self._term)
        )
        rows = [discount]
        for key in self._indices:
            scale = shocks.volatility_scale(key.name)
            parts = np.array(self._variances[key])[..., None]
            deviation = np.sqrt(
                scale**2 * parts[:, 0, 0] + 2 * scale * parts[:, 0, 1] + parts[:, 1, 1] + 1e-20
            )
            level = np.maximum(shocks.index_factor(key.name), 1e-9) + 0 * discount
            rows += [
                level,
                *(discount * black_put(level / discount, self._strikes[..., None], deviation)),
            ]
        shift = sum((v for d, v in shocks.of(effects.RateVolatility) if not d.economy), 0.0)
        deviation = np.maximum(
            self._bond_deviations[:, None] + shift * self._term * np.sqrt(self._dates)[:, None],
            1e-10,
        )
        # A receiver on a zero-coupon swap is a call on the bond: a put with the two exchanged.
        return np.vstack(
            [
                *rows,
                *(discount * black_put(self._bond_strikes[..., None], later / discount, deviation)),
            ]
        )


@dataclass(frozen=True)
class ReplicatingPortfolio:
    """A proxy that prices `amounts` [instrument] of simple assets under each stress.

    No instrument follows drivers such as lapses, so `rest` gives the losses from those.
    """

    drivers: Sequence[Driver]
    instruments: _Instruments
    amounts: Floats
    rest: Losses

    def __call__(self, points: Floats) -> Floats:
        """Return the loss [point] at `points` [point, driver], up to a constant.

        Subtract the result at the base point to get the loss itself.
        """
        blocks = np.array_split(points, len(points) // 4096 + 1)
        values = np.concatenate(
            [self.amounts @ self.instruments.prices(shocks_at(self.drivers, b)) for b in blocks]
        )
        return values + self.rest(
            np.where(replicable(self.drivers), base_point(self.drivers), points)
        )


def replicate(
    revaluer: Revaluer, curve: Curve, rest: Losses, rng: np.random.Generator
) -> ReplicatingPortfolio:
    """Fit a portfolio to the model's present values, path by path, by ridge regression.

    The paths are those of the base point and of a few market stresses. `curve` is today's domestic
    one, and `rest` gives the losses from the drivers that are not `replicable`.
    """
    drivers = revaluer.valuer.drivers
    base = base_point(drivers)
    chosen = replicable(drivers) & [not has_effect(d, effects.RateVolatility) for d in drivers]
    points = np.where(chosen, np.vstack([base, outer_points(drivers, _POINTS, rng)]), base)
    instruments = _Instruments(revaluer.inner[0].scenarios, curve)
    columns, values = [], []
    for number, point in enumerate(points):
        inner = revaluer.inner[number % len(revaluer.inner)]
        shocks = shocks_at(drivers, point[None])
        weights = inner.scenarios.count * inner.scenarios.sample.weights
        columns.append(instruments.payoffs(rescale(inner.scenarios, shocks), shocks) * weights)
        values.append(revaluer.sign * inner.paths(point[None], 0, revaluer.count)[0])
        revaluer.paths_used += revaluer.count
    design = np.hstack(columns)
    scales = np.sqrt(np.mean(design**2, axis=1)) + 1e-12
    design = np.vstack([design / scales[:, None], np.ones(design.shape[1])])
    # Many instruments are nearly alike, and a little ridge keeps their amounts from offsetting.
    normal = design @ design.T / design.shape[1] + 1e-6 * np.eye(len(design))
    amounts = np.linalg.solve(normal, design @ np.concatenate(values) / design.shape[1])
    return ReplicatingPortfolio(drivers, instruments, amounts[:-1] / scales, rest)


def replicable(drivers: Sequence[Driver]) -> np.ndarray:
    """Return whether the instruments' prices follow each driver, as booleans [driver]."""
    return np.array([has_effect(d, *_REPLICABLE) and not d.economy for d in drivers])
