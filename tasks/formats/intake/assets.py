"""A book's file of assets."""

from collections.abc import Collection, Mapping, Sequence

from ownfunds.configs.base import TableFile
from ownfunds.expectations import assets as expect
from ownfunds.tasks.formats.holdings import read_assets, with_defaults
from ownfunds.tasks.formats.intake.reader import Intake
from ownfunds.tasks.formats.sheets import Source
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

    def read(source: Source) -> Table:
        return with_defaults(read_assets(source, columns_by_kind), currencies[0], default_index)

    table = intake.read("book.assets", file, read)
    kinds = list(columns_by_kind)
    intake.suites += expect.assets(table.frame, table.name, kinds, currencies, may_be_short)
    return table
