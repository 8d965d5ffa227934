"""Tables of risk-driver values."""

from collections.abc import Sequence

from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, Table, read_table


def read_points(source: Source, drivers: Sequence[str]) -> Table:
    """A column for each driver. None is filled in, since a misspelt header would pass for the base."""
    return read_table(source, [Column(name, "rate") for name in drivers])
