"""The proxy and its fitting data as stored."""

from dataclasses import replace

from ownfunds.core.risk.drivers import base_point
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.proxy_file import Proxy, read_proxy

# From an earlier step, or in a run on files from `inputs`.
PROXY = ("fit/proxy.json", "inputs/proxy.json")
TARGETS = ("leakage/targets.parquet", "inputs/targets.parquet")
CONTROLS = ("leakage/controls.parquet", "inputs/controls.parquet")
ANCHORS = "leakage/anchors.json"


def load_proxy(context: Context) -> Proxy:
    """At this run's base values, which a proxy from elsewhere may not share."""
    proxy = read_proxy(context.content(*PROXY), "The stored proxy")
    domain = replace(proxy.domain, base=base_point(load_drivers(context)))
    return Proxy({name: replace(target, domain=domain) for name, target in proxy.targets.items()})
