"""A file of holdings."""

from typing import Annotated

from ownfunds.configs.base import Number, TableFile, rate


class AssetsFile(TableFile):
    ledger_total: Number | None = None  # the accounts' market value, in the run's currency
    ledger_tolerance: Annotated[Number, rate(0, 0.1)] | None = None  # as a share of that total

    def is_same_table(self, other: "AssetsFile | None") -> bool:
        keys = {"file", "sheet", "where"}
        return other is not None and self.model_dump(include=keys) == other.model_dump(include=keys)
