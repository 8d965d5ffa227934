"""One policy on one path, by the formulas as they stand: nothing here is compiled."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ownfunds.core.formulas import Period
from ownfunds.core.valuation.compiled.kernels import Clock, LifeStress, period_of
from ownfunds.core.valuation.compiled.path_loop import cash_in_part, growth_in_part
from ownfunds.core.valuation.products.declaration import Field
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.quantities import AnnuityPrice, Growth, SpotRate, flattened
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
            state, flows, staying = segment.formulas.step(state, *call[1:4])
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

    def call(step: int, months: int, event: str = "") -> Call:
        clock = _clock(segment, policy, step, months, event)
        stresses = {name: rows[name][step + 1] for name in LifeStress._fields if name in rows}
        cash = rows["cash"][step + 1] if "cash" in rows else 1.0
        share = months / points.step_months
        earned = cash_in_part(cash, share) if share < 1 else cash
        values = []
        for place, quantity in enumerate(flattened(segment.market)):
            if isinstance(quantity, Growth):
                growth = rows[place][step + 1]
                part = growth_in_part(growth, cash, earned, share) if share < 1 else growth
                values.append(rows[place][0] if event == "shock" else part)
            elif isinstance(quantity, SpotRate):
                values.append((1 - share) * rows[place][step] + share * rows[place][step + 1])
            else:
                values.append(
                    annuity * clock.last if isinstance(quantity, AnnuityPrice) else quantity
                )
        quantities = segment.market_of(list(map(np.float64, values)), _together)
        period = period_of(clock, LifeStress(**stresses), None)
        numbers: Any = (v if isinstance(v, bool) else np.float64(v) for v in period[:-1])
        period = Period(*numbers)
        return Call(step, terms, quantities, period, cash / earned, cash, event)

    if market.shocked:
        yield call(0, 0, "shock")
    for step in range(min(points.steps[policy], market.rows.shape[1] - 1)):
        if pauses and step * points.step_months % 12 == 0:
            yield call(step, 0, "pause")
        if step == market.mass_lapse_step:
            yield call(step, 0, "mass lapse")
        if step == 0 and points.opens_on_anniversary[policy]:
            yield call(step, 0, "anniversary")
        is_last = step == points.last_step[policy]
        yield call(step, points.last_months[policy] if is_last else points.step_months)


def _clock(segment: Segment, policy: int, step: int, months: int, event: str) -> Clock:
    points = segment.points
    time = step * points.step_months
    in_force, end = int(points.in_force[policy]), int(points.end[policy])
    last = bool(not event and step == points.last_step[policy])
    reached = end if last else in_force + time + months
    anniversary = reached % 12 == 0 and (last or reached < end)
    year = min(in_force + time, end - 1) // 12
    return Clock(
        time=time,
        months=months,
        age=points.age[policy],
        in_force=in_force,
        end=end,
        anniversary=event == "anniversary" if event else bool(anniversary),
        last=last,
        death_rate=points.lives.death_rates[points.life[policy], step],
        lapse_rate=segment.base_lapses[min(year, len(segment.base_lapses) - 1)],
        strikes=event == "mass lapse",
    )


def _named(segment: Segment, policy: int, kind: Any, fields: list[Field]) -> Any:
    readers: Mapping[type, Any] = {tuple: tuple, bool: lambda v: bool(v[0]), float: lambda v: v[0]}
    return kind(*(readers[f.kind](segment.values_of(f)[policy]) for f in fields))


def _together(members: list[Any], kind: Any) -> Any:
    return kind(*members) if kind else tuple(members)


def _as_numbers(value: Any) -> Any:
    return tuple(map(np.float64, value)) if isinstance(value, tuple) else np.float64(value)
