"""The proxy and its fitting data as stored."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.proxy.polynomial import WithExactPart
from ownfunds.core.risk.drivers import base_point
from ownfunds.core.valuation.values import Values, holds_assets
from ownfunds.tasks.artefacts import assets
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.proxy_file import Proxy, read_proxy

# From an earlier step, or in a run on files from `inputs`.
PROXY = ("fit/proxy.json", "inputs/proxy.json")
TARGETS = ("leakage/targets.parquet", "inputs/targets.parquet")
CONTROLS = ("leakage/controls.parquet", "inputs/controls.parquet")
ANCHORS = "leakage/anchors.json"
# By target, the value of the holdings outside the model: at the base, and then at each point.
EXACT = "leakage/exact.parquet"
MODEL_PROXY = "fit/model_proxy.json"  # of those targets, without these holdings
READS = (*PROXY, MODEL_PROXY, *assets.READS)


def load_proxy(context: Context) -> Proxy:
    """At this run's base values, which a proxy from elsewhere may not share.

    Holdings outside the model are valued exactly, and only the rest is a polynomial.
    """
    proxy = read_proxy(context.content(*PROXY), "The stored proxy")
    domain = replace(proxy.domain, base=base_point(load_drivers(context)))
    targets = {name: replace(target, domain=domain) for name, target in proxy.targets.items()}
    if context.has(MODEL_PROXY) and (exact := assets.load_exact(context)):
        for name, rest in read_proxy(
            context.content(MODEL_PROXY), "The stored proxy"
        ).targets.items():
            targets[name] = WithExactPart(
                domain, rest.degrees, rest.coefficients, rest.spread, exact=exact
            )
    return Proxy(targets)


def exact_table(amounts: Floats, outer: Values, targets: Sequence[str]) -> pd.DataFrame:
    """The table EXACT, with these `amounts` for each target that holds the assets."""
    return pd.DataFrame({target: amounts for target in targets if holds_assets(outer, target)})
