"""A book's clean tables, as the step `inputs` stores them."""

import pandas as pd

from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.engine.context import Context

POLICIES = "inputs/policies.parquet"
MORTALITY = "inputs/mortality.parquet"
ASSETS = "inputs/assets.parquet"
NEW_BUSINESS = "inputs/new_business.parquet"
OTHER_TABLES = "inputs/table.*"  # any others, each stored as table.NAME.parquet
USERS_FILES = tuple(f"{SOURCE}/book.{key}" for key in ("source", "modules.*", "files.*"))
READS = (POLICIES, MORTALITY, ASSETS, OTHER_TABLES, *USERS_FILES)


def load_mortality(context: Context) -> dict[str, MortalityTable]:
    """The tables by sex."""
    by_sex = context.table(MORTALITY).groupby("sex")
    return {str(sex): _mortality_table(str(sex), rows) for sex, rows in by_sex}


def load_new_business(context: Context) -> dict[int, pd.DataFrame]:
    """The model points that are written at the end of each planning year."""
    return {int(year): rows for year, rows in context.table(NEW_BUSINESS).groupby("year")}


def _mortality_table(sex: str, rows: pd.DataFrame) -> MortalityTable:
    select = rows[rows["duration"] >= 0].set_index(["age", "duration"])["q"].to_dict()
    ultimate = rows[rows["duration"] < 0]
    name = f"The mortality table '{sex}'"
    return MortalityTable(name, ultimate["age"].min(), ultimate["q"].to_numpy(), select)
