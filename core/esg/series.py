"""The names of what a scenario set holds, as in the native file."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

BONDS = ("zcb", "real_zcb")
_NAME = re.compile(
    r"([A-Z]{3})\.(?:(deflator|cash|cpi|fx)|(zcb|real_zcb)\.(\d+\.?\d*(?:e-?\d+)?)"
    r"|(index|price_index)\.(.+))",
    re.IGNORECASE | re.ASCII,
)


class Series(NamedTuple):
    """The name of one series of a scenario set, written like "EUR.zcb.10" or "EUR.index.equity".

    Prices are in the currency of the series' economy. `fx` is the domestic price of 1 in that
    currency.
    """

    economy: str
    kind: str  # deflator, cash, zcb, real_zcb, cpi, index, price_index or fx
    term: float = 0.0  # of a bond: years that remain
    name: str = ""  # of an index

    @classmethod
    def parse(cls, column: str) -> "Series | None":
        """The series that a native file's column name stands for, or None if it names none."""
        if not (parts := _NAME.fullmatch(column.strip())):
            return None
        kind = (parts[2] or parts[3] or parts[5]).lower()
        return cls(parts[1].upper(), kind, float(parts[4] or 0), parts[6] or "")

    def __str__(self) -> str:
        key = repr(float(self.term)).removesuffix(".0") if self.kind in BONDS else self.name
        return ".".join(filter(None, (self.economy, self.kind, key)))


def with_basics(needed: Collection[Series], available: Iterable[Series]) -> tuple[Series, ...]:
    """The `available` series that are needed, and their economies' deflator, cash and fx.

    Rescaling needs those three.
    """
    economies = {key.economy for key in needed}
    basics = {Series(code, kind) for code in economies for kind in ("deflator", "cash", "fx")}
    return tuple(key for key in available if key in needed or key in basics)
