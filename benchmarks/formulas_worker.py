"""For formulas.py: times one job for each line of input, in whichever release Python imports."""

import sys
import time
from importlib import import_module
from importlib.util import find_spec

from threadpoolctl import threadpool_limits

tests, job, config, *settings = sys.argv[1:]
sys.path.insert(0, tests)
is_first = find_spec("ownfunds.core.risk") is None
steps = import_module("unserved").Steps(config, *settings, skip=["validate"])

if job == "value":
    model, scenarios = steps.model()
    valuer = import_module("books").valuer_of(model)
else:
    steps.until("scr")


def result() -> float:
    if job == "value":
        return valuer.unstressed(scenarios)["bel"].mean()
    every = import_module("ownfunds.flows.steps").STEPS if is_first else steps.runner.graph.steps
    return steps.runner.compute(every["nested"], lambda _: [])["results"]["scr_nested"]


with threadpool_limits(1):
    for _ in sys.stdin:
        start = time.perf_counter()
        value = result()
        print(time.perf_counter() - start, value, flush=True)
