"""A product's projection by its uncompiled formulas, which the compiled loops must match."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.valuation.compiled.records import FIRST_STATE
from ownfunds.core.valuation.products.across_paths import Totals
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.segment import Segment
from ownfunds.core.valuation.products.tracing import Traced, opening_state, trace


def project(segment: Segment, market: PathMarket, keeps_balances: bool = True) -> Totals:
    """Project every policy on every path, one at a time, as `across_paths.project` does."""
    _, times, paths = market.rows.shape
    flows = np.zeros((len(segment.kept_totals), times - 1, paths))
    balances = np.zeros((2, times, paths))
    closing = np.zeros((FIRST_STATE + segment.packed.state_size, paths))
    for policy, path in np.ndindex(len(segment.points), paths):
        state, lives = opening_state(segment, policy), float(segment.points.count[policy])
        held = np.zeros((2, times))
        held[:, 0] = lives, lives * funds_of(segment, state)
        for traced in trace(segment, policy, market, path):
            state, lives = traced.state, traced.lives_after
            flows[:, traced.call.step, path] += carried(segment, traced)
            time = 0 if traced.call.event == "shock" else traced.call.step + 1
            held[:, time] = lives, lives * funds_of(segment, state)
        balances[..., path] += held
        at_stake = max([funds_of(segment, state), *_marked(segment, state, "guarantee")])
        closing[:, path] += lives * np.hstack([1, funds_of(segment, state), at_stake, *state])
    return Totals(flows, balances if keeps_balances else balances[:, :1], closing)


def carried(segment: Segment, traced: Traced) -> Floats:
    """Return the call's totals for all its lives, with interest to the step's end."""
    call = traced.call
    carries = [call.start_carry if f.at_start else call.carry for f in segment.formulas.flows]
    amounts = traced.lives * np.array(traced.flows, float) * carries
    return np.array(
        [sum(sign * amounts[n] for n, sign in parts) for parts in segment.kept_totals.values()]
    )


def funds_of(segment: Segment, state: Any) -> float:
    """Return the sum of a policy's unit-linked funds."""
    return float(sum(_marked(segment, state, "fund")))


def _marked(segment: Segment, state: Any, mark: str) -> Iterable[float]:
    for declared, value in zip(segment.formulas.state, state, strict=True):
        if mark in declared.marks:
            yield from value if isinstance(value, tuple) else [value]
