"""One base set taken to other curves and volatilities: first rescaled, then reweighted."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import erf, erfinv

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.esg.indices import excess_returns, moved_index
from ownfunds.core.esg.payoffs import Curves, asset_name, deflated, price_today
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.esg.swaptions import Swaptions
from ownfunds.core.estimates import Sample
from ownfunds.core.rebase import targets
from ownfunds.core.rebase.entropy import Tilt, reweight
from ownfunds.core.rebase.implied_market import ImpliedMarket, growth_sums
from ownfunds.core.rebase.rescale import to_curves

_MOST_NUMBERS = 1 << 27  # martingale targets times scenarios
_RAISES = 6  # fourfold, of the importance of a target that is missed
# Of the notional: how much of a base set's own gap between payers and receivers a shift keeps.
_PARITY = 0.001
# The bonds keep the base's convexity, so that gap can close only at a cost in effective scenarios.
# It is closed while this share of them is left, or while it costs little.
_AMPLE = 0.86
_CHEAP = 0.995


@dataclass(frozen=True)
class SwaptionGoal:
    """Targets for one economy's at-the-money swaptions. Arrays are [swaption], and terms years.

    The targets are `volatilities`, or without them the base set's volatilities plus `shift`. Both
    are decimals.
    """

    expiries: Floats
    tenors: Ints
    volatilities: Floats | None = None  # normal; None for the base set's own
    shift: float = 0.0


@dataclass(frozen=True)
class Goal:
    """What a set is rebased to: from its `old` curves to `new` ones, and to new volatilities."""

    old: Curves
    new: Curves  # those that move
    swaptions: Mapping[str, SwaptionGoal] = field(default_factory=dict)
    # [step]: the variance that each index's log excess returns are to have.
    variances: Mapping[Series, Floats] = field(default_factory=dict)
    # By kind of target. An importance that the user has not fixed rises until the target is met.
    importance: Mapping[str, float] = field(default_factory=dict)
    tolerance: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class _Targets:
    """Some of one kind. Figures are volatilities, or prices over their own."""

    rows: pd.DataFrame
    values: Callable[[ScenarioSet], Floats]  # [target, scenario]
    prices: Floats
    figures: Callable[[Floats], Floats] = lambda means: means


class Rebasing:
    """A scenario set's rebasing to a goal, which is solved when it is constructed.

    `blocks` reads the base set anew at each call, and `implied` is what that set implies. The
    rebased set is each block `rescaled`, under `weights` [scenario]. The weights change only if the
    goal has a volatility target.
    """

    IMPORTANCE: Mapping[str, float] = {"volatility": 1e4, "martingale": 10, "parity": 30}

    def __init__(
        self, blocks: Callable[[], Iterable[ScenarioSet]], implied: ImpliedMarket, goal: Goal
    ) -> None:
        self._blocks = blocks
        self.implied = implied
        self.goal = goal
        self.curves = goal.old | goal.new
        self.weights = implied.weights
        self._scales = {
            key: np.sqrt(new / np.maximum(implied.step_variances(key), 1e-300))
            for key, new in goal.variances.items()
        }
        self._targets: list[_Targets] = []
        self._gaps = np.zeros((0, len(self.weights)))
        if goal.swaptions or goal.variances:
            self._reweight()

    def rescaled(self, block: ScenarioSet) -> ScenarioSet:
        """A block of the base set on the new index volatilities and curves, not yet reweighted."""
        for key, scales in self._scales.items():
            moves = (scales - 1)[:, None] * np.diff(excess_returns(block, key), axis=0)
            logs = np.cumsum(moves - self._drifts[key][:, None], axis=0)
            block = moved_index(block, key, np.vstack([np.zeros(block.count), logs]))
        changes = {k: partial(_change, self.goal.old[k], new) for k, new in self.goal.new.items()}
        return to_curves(block, changes)

    def table(self, weights: Floats) -> pd.DataFrame:
        """A row a target, with its `base`, `target` and `realised` figure under `weights`.

        `error` is relative to the target's price, and `score` is its size over the tolerance: above
        1, the target is missed.
        """
        parts = []
        errors = self._gaps @ weights
        first = 0
        for group in self._targets:
            group_errors = errors[first : (first := first + len(group.prices))]
            figures = {
                "target": group.figures(group.prices),
                "realised": group.figures(group.prices * (1 + group_errors)),
            }
            parts.append(group.rows.assign(**figures, error=group_errors))
        if not parts:
            return pd.DataFrame(columns=["kind", "name", "score"])
        table = pd.concat(parts, ignore_index=True)
        return table.assign(score=table["error"].abs() / table["kind"].map(self.goal.tolerance))

    def _reweight(self) -> None:
        self._drifts, base = self._measure()
        self._targets = [*self._swaptions(base), *self._puts(base), *self._martingales()]
        prices = np.concatenate([group.prices for group in self._targets])
        self._gaps = np.empty((len(prices), len(self.weights)))
        first = 0
        for block in map(self.rescaled, self._blocks()):
            values = np.vstack([group.values(block) for group in self._targets])
            self._gaps[:, first : (first := first + block.count)] = values / prices[:, None] - 1
        kinds = self.table(self.weights)["kind"]
        importance = kinds.map({**self.IMPORTANCE, **self.goal.importance}).to_numpy(
            float, copy=True
        )
        if not (used := importance > 0).any():
            return
        gaps = self._gaps if used.all() else self._gaps[used]
        prior = self.implied.weights
        free = ~kinds.isin(self.goal.importance).to_numpy()
        parity = (kinds == "parity").to_numpy()

        def solved(importance: Floats, tilt: Tilt | None) -> tuple[Tilt, Floats]:
            for _ in range(_RAISES):
                tilt = reweight(gaps, importance[used], prior, start=tilt)
                if not (near := free & (self.table(tilt.weights)["score"].to_numpy() > 0.8)).any():
                    return tilt, importance
                importance = np.where(near, 4 * importance, importance)
            return reweight(gaps, importance[used], prior, start=tilt), importance

        tilt, importance = solved(importance, None)
        at_base, at_first = (Sample(weights).effective_count for weights in (prior, tilt.weights))
        for _ in range(9 if (free & parity).any() else 0):
            trial, raised = solved(np.where(parity, 2 * importance, importance), tilt)
            spent = Sample(trial.weights).effective_count < min(_AMPLE * at_base, _CHEAP * at_first)
            if spent or self.table(trial.weights)["score"].max() > 1:
                break
            tilt, importance = trial, raised
        self.weights = tilt.weights

    def _measure(self) -> tuple[dict[Series, Floats], dict[object, Floats]]:
        """The drifts that scaling adds, and the base set's own option prices."""
        sums: dict[object, Floats] = {}
        for block in self._blocks():
            block_sums: dict[object, Floats] = {}
            for economy, goal in self.goal.swaptions.items():
                curve = self.goal.old[economy, False]
                values = targets.swaption_volatilities(
                    block, economy, curve, goal.expiries, goal.tenors
                )
                block_sums[economy] = values @ block.sample.weights
            for key, scales in self._scales.items():
                block_sums[key] = (
                    targets.excess_puts(block, key, self._put_steps) @ block.sample.weights
                )
                block_sums[key, "growth"] = np.array(
                    [growth_sums(block, key, s) for s in (scales, scales**0)]
                )
            sums = {
                name: sums.get(name, 0.0) + part / self.implied.total
                for name, part in block_sums.items()
            }
        return {key: np.log(np.divide(*sums[key, "growth"])) for key in self._scales}, sums

    @property
    def _put_steps(self) -> Ints:
        first = self.implied.first
        steps = first.steps_at(targets.EXPIRIES)
        return steps[steps >= 0] if steps.max() >= 0 else np.array([len(first.times) - 1])

    def _swaptions(self, base: dict[object, Floats]) -> Iterator[_Targets]:
        for economy, goal in self.goal.swaptions.items():
            yield self._straddles(economy, goal, *base[economy])

    def _straddles(self, economy: str, goal: SwaptionGoal, base: Floats, gap: Floats) -> _Targets:
        curve = self.curves[economy, False]
        pairs = zip(goal.expiries, goal.tenors, strict=True)
        names = [f"{economy} {expiry:g} x {tenor} swaption" for expiry, tenor in pairs]
        options = Swaptions.at_the_money(curve, goal.expiries, goal.tenors)
        if goal.volatilities is None:
            wanted = base + goal.shift
            room = options.normal_volatilities(_PARITY * options.discounts)
        else:
            wanted = goal.volatilities
            room = np.zeros(len(names))
        for n in np.flatnonzero(~(wanted > 0)):
            raise InputError(
                f"The {names[n]} would have the volatility {wanted[n]:.4g}. It must be positive."
            )
        # Counted from the volatility, so that the gap's error is a share of that.
        offsets = np.append(0 * wanted, wanted - np.clip(gap, -room, room))

        def values(block: ScenarioSet) -> Floats:
            payoffs = targets.swaption_volatilities(
                block, economy, curve, goal.expiries, goal.tenors
            )
            return payoffs.reshape(-1, block.count) + offsets[:, None]

        gaps = _rows("parity", [f"{name}'s payer less straddle" for name in names], gap)
        rows = pd.concat([_rows("volatility", names, base), gaps])
        return _Targets(rows, values, np.tile(wanted, 2), lambda means: means - offsets)

    def _puts(self, base: dict[object, Floats]) -> Iterator[_Targets]:
        steps = self._put_steps
        times = self.implied.first.times[steps]

        def volatilities(prices: Floats) -> Floats:
            return np.asarray(erfinv(prices) * np.sqrt(8 / times))

        for key, variances in self.goal.variances.items():
            names = [f"{asset_name(key)} volatility to {time:g} years" for time in times]
            prices = erf(np.sqrt(np.cumsum(variances)[steps - 1] / 8))
            values = partial(targets.excess_puts, key=key, steps=steps)
            yield _Targets(
                _rows("volatility", names, volatilities(base[key])), values, prices, volatilities
            )

    def _martingales(self) -> Iterator[_Targets]:
        first = self.rescaled(self.implied.first)
        count = len(self.weights)
        for key, steps in targets.martingale_steps(
            first, min(count // 4, _MOST_NUMBERS // count)
        ).items():
            times = first.times[steps]
            names = [f"{asset_name(key)} at {time:g} years" for time in times]
            before = self.implied.mean(key)[steps] / price_today(key, times, self.goal.old)
            prices = price_today(key, times, self.curves)
            values = partial(deflated, key=key, steps=steps)
            yield _Targets(
                _rows("martingale", names, before), values, prices, partial(_over, prices)
            )


def _over(prices: Floats, means: Floats) -> Floats:
    return means / prices


def _rows(kind: str, names: list[str], base: Floats) -> pd.DataFrame:
    return pd.DataFrame({"kind": kind, "name": names, "base": base})


def _change(old: Curve, new: Curve, times: Floats) -> Floats:
    return (new.log_discount(times) - old.log_discount(times))[:, None]
