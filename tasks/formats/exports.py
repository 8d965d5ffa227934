"""Tables for other tools. Users' text is never taken for a formula."""

import csv
import io
from collections.abc import Iterable, Sequence

from ownfunds.core.proxy.monomials import monomials
from ownfunds.core.proxy.polynomial import Polynomial


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([inert(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def monomial_table(targets: dict[str, Polynomial]) -> bytes:
    """A row a term: each driver's exponent, then each target's coefficient."""
    terms = {name: monomials(polynomial) for name, polynomial in targets.items()}
    header = [
        *next(iter(targets.values())).domain.names,
        *(f"{name} coefficient" for name in terms),
    ]
    exponents = dict.fromkeys(key for target in terms.values() for key in target)
    return csv_bytes(
        [header, *([*key, *(t.get(key, 0.0) for t in terms.values())] for key in exponents)]
    )
