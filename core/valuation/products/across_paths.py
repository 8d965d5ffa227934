"""A product's projection across scenarios, through the compiled loop."""

from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.valuation.compiled import path_loop
from ownfunds.core.valuation.compiled.compiler import compiled_once
from ownfunds.core.valuation.products.life_stress import has_low_lapses
from ownfunds.core.valuation.products.path_kernels import PathKernels
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.segment import Segment


@dataclass(frozen=True)
class Totals:
    """Totals over a product's policies. Flows are not yet indexed, and fall at each step's end.

    A flow that falls earlier in its step has earned cash until then.
    """

    flows: Floats  # [total, step, path], as in `Segment.kept_totals`
    balances: Floats  # [in force or funds, time, path]; only time 0 unless all were asked for
    closing: Floats  # [total, path], as `records` numbers them
    failed: bool = False  # whether the formulas raised an error

    @property
    def unfinished_paths(self) -> Ints:
        """The paths on which some total is not finite."""
        return np.flatnonzero(~np.isfinite(self.flows.sum(axis=(0, 1)) + self.closing.sum(axis=0)))


def project(segment: Segment, market: PathMarket, keeps_balances: bool) -> Totals:
    """Project every policy on every path."""
    for_low_lapses = has_low_lapses(segment)
    totals = _project(PathKernels(segment, market, for_low_lapses=for_low_lapses), keeps_balances)
    if for_low_lapses and not totals.failed and len(paths := totals.unfinished_paths):
        redone = _project(PathKernels(segment, market.of_paths(paths)), keeps_balances)
        for name in ("flows", "balances", "closing"):
            getattr(totals, name)[..., paths] = getattr(redone, name)
        return replace(totals, failed=redone.failed)
    return totals


def _project(kernels: PathKernels, keeps_balances: bool) -> Totals:
    market = kernels.market
    memory = kernels.memory(keeps_balances)
    _, times, paths = market.rows.shape
    flows = np.empty((len(kernels.segment.kept_totals), times - 1, paths))
    balances = np.empty((2, len(memory.balances), paths))
    closing = np.empty((len(memory.closing), paths))
    arguments = market.rows, market.annuities, flows, balances, closing
    loop = compiled_once(path_loop.project)
    failed = loop(kernels.policies, kernels.plan(keeps_balances), memory, *arguments)
    return Totals(flows, balances, closing, failed)
