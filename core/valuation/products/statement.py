"""One model point's cash flows by year, as a reviewer checks them by hand."""

import numpy as np

from ownfunds.core.rng.grid import Grid
from ownfunds.core.valuation.cash_flows import by_year
from ownfunds.core.valuation.products.projection import Projection
from ownfunds.core.valuation.products.tracing import opening_state, trace
from ownfunds.core.valuation.products.uncompiled import funds_of
from ownfunds.core.valuation.values import Values


def yearly_statement(projection: Projection, grid: Grid) -> Values:
    """Return columns [year from 0, 1] of a projection on one path, whose grid is `grid`.

    Flows are in the money of their dates, and `net` is their sum as they count in the BEL.
    """
    segment = projection.segment
    market, indices = projection.for_tracing()
    deflated = projection.signed(projection.by_step(), "bel")
    years = -(-(market.rows.shape[1] - 1) * segment.points.step_months // 12)
    deflated = deflated[: years * grid.steps_per_year]
    own_grid = Grid(years, 12 // segment.points.step_months)
    amounts = np.zeros((len(segment.formulas.flows), own_grid.steps, 1))
    funds, lives = np.zeros((2, own_grid.steps + 1, 1))
    for policy, count in enumerate(segment.points.count):
        lives[0] += count
        funds[0] += count * funds_of(segment, opening_state(segment, policy))
        last_in_step = {}
        for traced in trace(segment, policy, market, 0):
            amounts[:, traced.call.step, 0] += traced.lives * np.array(traced.flows, float)
            last_in_step[traced.call.step] = traced
        for step, traced in last_in_step.items():
            lives[step + 1] += traced.lives_after
            funds[step + 1] += traced.lives_after * funds_of(segment, traced.state)
    flows = {}
    for flow, values in zip(segment.formulas.flows, amounts, strict=True):
        values[: market.rows.shape[1] - 1] *= indices[flow.indexed_by]
        flows[flow.name] = values
    columns = {flow.name: flows[flow.name] for flow in segment.flows}
    if segment.formulas.has_funds:
        columns["funds"] = funds
    columns |= {"in_force": lives, "net": projection.signed(flows, "bel")}
    deflated = np.pad(deflated, ((0, -len(deflated) % grid.steps_per_year), (0, 0)))
    last = by_year({"net_deflated": deflated}, Grid(years, grid.steps_per_year))
    return by_year(columns, own_grid) | last
