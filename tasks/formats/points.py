"""Tables of risk-driver values."""

from collections.abc import Sequence

from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, Table, read_table


def read_points(source: Source, drivers: Sequence[str], amounts: Sequence[str] = ()) -> Table:
    """A column for each driver. None has a default, which would hide a misspelt header."""
    return read_table(source, [*(Column(name, "rate") for name in drivers), *map(Column, amounts)])
