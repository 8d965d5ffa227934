"""A product's projection across scenarios, through the compiled loop."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.valuation.compiled import path_loop
from ownfunds.core.valuation.compiled.compiler import compiled_once
from ownfunds.core.valuation.products.path_kernels import PathKernels
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.segment import Segment


@dataclass(frozen=True)
class Totals:
    """Totals over a product's policies. Flows are not yet indexed, and fall at each step's end.

    A flow that falls earlier in its step has earned cash until then.
    """

    flows: Floats  # [flow, step, path]
    balances: Floats  # [in force or funds, time, path]; only time 0 unless all were asked for
    closing: Floats  # [total, path], as `path_loop` numbers them
    failed: bool = False  # whether the formulas raised an error


def project(segment: Segment, market: PathMarket, keeps_balances: bool) -> Totals:
    """Project every policy on every path."""
    kernels = PathKernels(segment, market)
    memory = kernels.memory(keeps_balances)
    _, times, paths = market.rows.shape
    flows = np.empty((len(segment.formulas.flows), times - 1, paths))
    balances = np.empty((2, len(memory.balances), paths))
    closing = np.empty((len(memory.closing), paths))
    failed = compiled_once(path_loop.project)(
        segment.book,
        kernels.plan(keeps_balances),
        memory,
        market.rows,
        market.annuities,
        flows,
        balances,
        closing,
    )
    return Totals(flows, balances, closing, failed)
