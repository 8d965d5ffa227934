"""Files of assets: the company's own, and a book's."""

from collections.abc import Collection, Mapping
from typing import Self

from ownfunds.configs.assets import AssetsFile
from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.schema import Config
from ownfunds.expectations import assets as expect
from ownfunds.tasks.artefacts.assets import table_name
from ownfunds.tasks.formats.holdings import NEEDS, read_assets, with_defaults
from ownfunds.tasks.formats.intake.reader import Intake, Tables
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Table


class AssetFiles(Section):
    """Those whose holdings lie outside any model."""

    files: dict[str, TableFile]  # by configuration key
    indices: dict[str, list[str]]  # by currency, the domestic one first
    real_curves: list[str]  # the currencies that have one
    currencies: dict[str, str]  # that an empty cell stands for, by key
    for_standard_formula: bool

    @classmethod
    def of(cls, config: Config) -> Self:
        economies = config.markets.domestic_first
        return cls(
            files={key: as_table(file) for key, file in config.outside_assets.items()},
            indices={code: list(economy.indices) for code, economy in economies.items()},
            real_curves=[code for code, economy in economies.items() if economy.real_rates],
            currencies={key: _currency_of(key, config) for key in config.outside_assets},
            for_standard_formula=config.standard_formula is not None,
        )

    def read(self, intake: Intake, key: str) -> Tables:
        defaults: dict[tuple[str, str], str] = {}
        for code, names in self.indices.items():
            equity = names[0] if len(names) == 1 else "equity"
            defaults |= {(code, "equity"): equity if names else "", (code, "put"): equity}
            defaults[code, "property"] = "property" if "property" in names else ""
        table = read_holdings(
            intake,
            key,
            self.files[key],
            NEEDS,
            self.currencies[key],
            defaults,
            self.for_standard_formula,
        )
        intake.suites += expect.assets(
            table.frame, table.name, list(NEEDS), list(self.indices), True, key
        )
        intake.suites += expect.markets(
            table.frame, table.name, self.indices, self.real_curves, key
        )
        return stored(table, key)


def _currency_of(key: str, config: Config) -> str:
    book = config.all_books.get(config.book_of_assets(key))
    return (book and book.currency) or config.currency


def as_table(file: AssetsFile) -> TableFile:
    """Without the keys that reading does not depend on."""
    return TableFile(**{key: value for key, value in file if key in TableFile.model_fields})


def read_holdings(
    intake: Intake,
    key: str,
    file: TableFile,
    needs: Mapping[str, Collection[str]],
    currency: str,
    indices: Mapping[tuple[str, str], str],
    for_standard_formula: bool,
) -> Table:
    """Blank cells get the `currency`, and the `indices` by currency and kind."""

    def read(source: Source) -> Table:
        return with_defaults(read_assets(source, needs, for_standard_formula), currency, indices)

    table = intake.read(key, file, read)
    if for_standard_formula:
        intake.suites += expect.for_standard_formula(table.frame, table.name, key)
    return table


def stored(table: Table, key: str) -> Tables:
    """With each holding's row in the file, for the refusals of the step that prices it."""
    return {table_name(key): table.frame.assign(row=table.frame.index)}
