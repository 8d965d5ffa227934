"""The heavy model's tables and results, as the step `inputs` stores them."""

from collections.abc import Iterable

import pandas as pd

from ownfunds.configs.reconcile import HEAVY
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.engine.context import Context

# The three have their rows in the same order, and only the points have the ids.
POINTS = "reconcile.points.parquet"
VALUES = "reconcile.values.parquet"
ERRORS = "reconcile.errors.parquet"
READS = ("inputs/reconcile.*", f"{SOURCE}/{HEAVY}.*")


def table_name(name: str) -> str:
    """The user's name stands in the middle, so that no other step's pattern can match it."""
    return f"reconcile.{name}.table.parquet"


def load_tables(context: Context, names: Iterable[str]) -> dict[str, pd.DataFrame]:
    return {name: context.table(f"inputs/{table_name(name)}") for name in names}
