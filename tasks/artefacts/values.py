"""The present values that the step `project` stores."""

from ownfunds.core.valuation.values import Values
from ownfunds.tasks.engine.context import Context

BASE = "project/base.parquet"  # [scenario], with each one's `weight`
DETERMINISTIC = "project/deterministic.parquet"  # [point]: the base, and then some outer points
OUTER = "project/outer.parquet"  # [point]: the means over each one's inner scenarios
RUN_OFF = "project/run_off.json"  # by year: the `run_off` and the `discounts`
LEAKS = "project/leaks.parquet"  # leakage by step
# These two keep the file names under which they were first released.
REPLICATIONS = "project/error_sets.parquet"  # [replication]: the means of independent sets
ROLLED_FORWARD = "project/aged.parquet"  # [scenario], at the horizon of `capital.horizon_months`


def load_values(context: Context, name: str) -> Values:
    """Empty if the run has no such output."""
    if not context.has(name):
        return {}
    table = context.table(name)
    return {column: table[column].to_numpy() for column in table.columns}
