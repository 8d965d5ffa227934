"""One policy on one path, by the formulas as they stand: nothing here is compiled."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.bridge_noise import bridged
from ownfunds.core.formulas import Period
from ownfunds.core.valuation.compiled.kernels import Clock, LifeStress, period_of
from ownfunds.core.valuation.products.declaration import Field
from ownfunds.core.valuation.products.path_market import PathMarket, RowName
from ownfunds.core.valuation.products.quantities import (
    AnnuityPrice,
    Growth,
    SpotRate,
    flattened,
    named,
)
from ownfunds.core.valuation.products.segment import Segment


class Call(NamedTuple):
    """What the step function is given, apart from the state."""

    step: int  # of the projection, to which its flows belong
    terms: Any
    market: Any
    period: Period
    carry: float  # the growth of cash from the call's end to the step's end
    start_carry: float  # and from its start
    event: str  # what happens in an instant

    def made(self, step: Callable[..., Any], state: Any) -> Any:
        """Return what the step function gives for that state."""
        return step(state, self.terms, self.market, self.period)


class Traced(NamedTuple):
    """One call of the step function, and what came of it."""

    call: Call
    lives: float  # in force before it
    flows: Any  # for each of them
    state: Any  # after it
    lives_after: float


def trace(segment: Segment, policy: int, market: PathMarket, path: int) -> Iterator[Traced]:
    """Yield each step of the model point at that position, on that path of the market."""
    state = opening_state(segment, policy)
    lives = float(segment.points.count[policy])
    for call in calls(segment, policy, market, path):
        # As in compiled code, a division by zero gives infinity or NaN.
        with np.errstate(all="ignore"):
            state, flows, staying = call.made(segment.formulas.step, state)
            after = 0.0 if call.period.last else lives * staying
        state = type(state)(*map(_as_numbers, state))
        yield Traced(call, lives, flows, state, after)
        lives = after


def opening_state(segment: Segment, policy: int) -> Any:
    """Return the model point's state at the valuation date."""
    return _named(segment, policy, segment.formulas.state_class, segment.formulas.state)


def calls(
    segment: Segment, policy: int, market: PathMarket, path: int, pauses: bool = False
) -> Iterator[Call]:
    """Yield the steps of a model point in order, with the instants between them.

    With `pauses`, every projection year starts with an instant in which nothing happens.
    """
    points = segment.points
    terms = _named(segment, policy, segment.formulas.terms_class, segment.formulas.terms)
    rows = dict(zip(market.names, market.rows[:, :, path], strict=True))
    annuity = market.annuities[points.life[policy], path] if len(market.annuities) else 0.0

    def call(step: int, start: int = 0, stop: int = 0, event: str = "") -> Call:
        """From `start` to `stop`, which are months within the step."""
        clock = _clock(segment, policy, step, start, stop, event)
        shares = start / points.step_months, stop / points.step_months
        values = [
            _value(quantity, rows, place, step, shares, event)
            if isinstance(quantity, Growth | SpotRate)
            else (annuity * clock.last if isinstance(quantity, AnnuityPrice) else quantity)
            for place, quantity in enumerate(flattened(segment.market))
        ]
        quantities = named(segment.market, list(map(np.float64, values)), _together)
        stresses = {name: rows[name][step + 1] for name in LifeStress._fields if name in rows}
        period = period_of(clock, LifeStress(**stresses), None)
        numbers: Any = (v if isinstance(v, bool) else np.float64(v) for v in period[:-1])
        cash = rows["cash"][step + 1] if "cash" in rows else 1.0
        start_carry, carry = (cash ** (1 - share) for share in shares)
        return Call(step, terms, quantities, Period(*numbers), carry, start_carry, event)

    if market.shocked:
        yield call(0, event="shock")
    for step in range(min(points.steps[policy], market.rows.shape[1] - 1)):
        if pauses and step * points.step_months % 12 == 0:
            yield call(step, event="pause")
        if step == market.mass_lapse_step:
            yield call(step, event="mass lapse")
        to_anniversary = 12 - (points.in_force[policy] + step * points.step_months) % 12
        yield call(step, 0, min(to_anniversary, points.step_months))
        if to_anniversary < points.step_months and step < points.last_step[policy]:
            yield call(step, to_anniversary, points.step_months)


def _value(
    quantity: Growth | SpotRate,
    rows: Mapping[RowName, Floats],
    place: int,
    step: int,
    shares: tuple[float, float],
    event: str,
) -> Any:
    """The growth between two shares of a step, or the rate at the second."""
    before, after = rows[place][step : step + 2]
    noise, jump = (
        rows[name][step + 1] if name in rows else np.zeros(())
        for name in (f"noise {place}", f"jump {place}")
    )

    def until(share: float, change: Floats) -> Floats:
        return bridged(change, noise, jump, share) if share else np.zeros(())

    if isinstance(quantity, SpotRate):
        return before + until(shares[1], after - before)
    if event:
        return before if event == "shock" else 1.0
    start, stop = (until(share, np.log(after)) for share in shares)
    return after if shares == (0, 1) else np.exp(stop - start)


def _clock(segment: Segment, policy: int, step: int, start: int, stop: int, event: str) -> Clock:
    points = segment.points
    time = step * points.step_months + start
    in_force = int(points.in_force[policy])
    return Clock(
        time=time,
        months=stop - start,
        age=points.age[policy],
        in_force=in_force,
        anniversary=bool(not event and (in_force + time + stop - start) % 12 == 0),
        last=bool(not event and step == points.last_step[policy]),
        death_rate=points.lives.death_rates[points.life[policy], step],
        lapse_rate=segment.base_lapses[min((in_force + time) // 12, len(segment.base_lapses) - 1)],
        strikes=event == "mass lapse",
    )


def _named(segment: Segment, policy: int, kind: Any, fields: list[Field]) -> Any:
    readers: Mapping[type, Any] = {tuple: tuple, bool: lambda v: bool(v[0]), float: lambda v: v[0]}
    return kind(*(readers[f.kind](segment.packed.values_of(f)[policy]) for f in fields))


def _together(members: list[Any], kind: Any) -> Any:
    return kind(*members) if kind else tuple(members)


def _as_numbers(value: Any) -> Any:
    return tuple(map(np.float64, value)) if isinstance(value, tuple) else np.float64(value)
