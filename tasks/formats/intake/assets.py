"""A book's file of assets."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ownfunds.configs.base import TableFile
from ownfunds.expectations import assets as expect
from ownfunds.tasks.formats.holdings import read_assets
from ownfunds.tasks.formats.intake.reader import Intake
from ownfunds.tasks.formats.tables import Table


def read_book_assets(
    intake: Intake,
    file: TableFile,
    columns_by_kind: Mapping[str, Collection[str]],
    currencies: Sequence[str],
    *,
    default_index: str,
    may_be_short: bool,
) -> Table:
    """`currencies` are those of bonds, the domestic one first. Blank cells get the defaults."""
    table = intake.read("book.assets", file, read_assets, columns_by_kind)
    frame = table.frame.replace({"currency": {"": currencies[0]}, "index": {"": default_index}})
    kinds = list(columns_by_kind)
    intake.suites += expect.assets(frame, table.name, kinds, currencies, may_be_short)
    return replace(table, frame=frame)
