"""A book's clean tables, as the step `inputs` stores them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.core.liabilities.improvement import Damping, Improvement
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.tasks.artefacts.assets import INSIDE
from ownfunds.tasks.audit.files import require_format
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.engine.context import Context

POLICIES = "inputs/policies.parquet"
MORTALITY = "inputs/mortality.parquet"
IMPROVEMENT = "inputs/improvement.json"
IMPROVEMENT_FORMAT = "ownfunds-improvement"
NEW_BUSINESS = "inputs/new_business.parquet"
OTHER_TABLES = "inputs/table.*"  # any others, each stored as table.NAME.parquet
USERS_FILES = tuple(f"{SOURCE}/book.{key}" for key in ("source", "modules.*", "files.*"))
READS = (POLICIES, MORTALITY, IMPROVEMENT, f"{INSIDE}*", OTHER_TABLES, *USERS_FILES)


def load_mortality(context: Context) -> dict[str, MortalityTable]:
    """The tables by sex, each with its improvement if the book has any."""
    by_sex = context.table(MORTALITY).groupby("sex")
    tables = {str(sex): _mortality_table(str(sex), rows) for sex, rows in by_sex}
    if not context.has(IMPROVEMENT):
        return tables
    document = context.document(IMPROVEMENT)
    require_format(document, IMPROVEMENT_FORMAT, 1, IMPROVEMENT)
    return {
        sex: replace(table, improvement=_improvement(sex, document))
        for sex, table in tables.items()
    }


def load_new_business(context: Context) -> dict[int, pd.DataFrame]:
    """The model points that are written at the end of each planning year."""
    return {int(year): rows for year, rows in context.table(NEW_BUSINESS).groupby("year")}


def _mortality_table(sex: str, rows: pd.DataFrame) -> MortalityTable:
    select = rows[rows["duration"] >= 0].set_index(["age", "duration"])["q"].to_dict()
    ultimate = rows[rows["duration"] < 0]
    name = f"The mortality table '{sex}'"
    return MortalityTable(name, ultimate["age"].min(), ultimate["q"].to_numpy(), select)


def _improvement(sex: str, document: dict[str, Any]) -> Improvement:
    stored = document["tables"][sex]
    damping = None
    if stored["damping"]:
        begins, ends = stored["damping"]
        damping = Damping(begins, ends, np.array(stored["target_trends"]))
    return Improvement(
        base_year=stored["base_year"],
        first_month=document["first_month"],
        trends=np.array(stored["trends"]),
        first_age=stored["first_age"],
        damping=damping,
        decimals=stored["decimals"],
        name=f"The improvement scale of the mortality table '{sex}'",
    )
