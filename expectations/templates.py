"""The cross-checks of the reporting templates. They see only the stored cells, by their codes."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ownfunds.expectations.suite import Rule, Suite

VALUE, NOT_MODELLED = "value", "not modelled"  # a cell's status
_TOLERANCE = 1e-9  # of the largest amount in any cell; for a ratio, of 100%
_REMEDY = "The templates contradict each other, so do not file them. Report this as a fault."


class Check(NamedTuple):
    """A cell, and what the other cells say that it is."""

    template: str
    row: str
    column: str
    expected: float
    is_floor: bool = False  # whether the cell may also be larger


class _Template:
    """Called with codes, it adds up those cells. One that is not modelled adds nothing."""

    def __init__(self, cells: pd.DataFrame, code: str) -> None:
        own = cells[cells["template"] == code]
        keys = list(zip(own["row"], own["column"], strict=True))
        self.code = code
        self._statuses = dict(zip(keys, own["status"], strict=True))
        self._amounts = dict(zip(keys, own["value"].mask(own["status"] != VALUE, 0.0), strict=True))

    def __call__(self, rows: str, columns: str) -> float:
        """A missing cell gives NaN, which fails its check."""
        keys = ((row, column) for row in rows.split() for column in columns.split())
        return float(sum(self._amounts.get(key, np.nan) for key in keys))

    def rows_with(self, column: str) -> list[str]:
        """Those that have a value there."""
        return [r for (r, c), status in self._statuses.items() if c == column and status == VALUE]

    def equals(self, row: str, column: str, expected: float) -> Check:
        return Check(self.code, row, column, expected)


class _Templates:
    def __init__(self, cells: pd.DataFrame) -> None:
        self.is_partial = bool((cells["template"] == "S.25.05").any())
        self.balance = _Template(cells, "S.02.01")
        self.provisions = _Template(cells, "S.12.01")
        self.measures = _Template(cells, "S.22.01")
        self.funds = _Template(cells, "S.23.01")
        self.scr = _Template(cells, "S.25.05" if self.is_partial else "S.25.01")
        self.market = _Template(cells, "S.26.01")
        self.life = _Template(cells, "S.26.03")
        self.mcr = _Template(cells, "S.28.01")


def _excess(t: _Templates) -> Iterator[Check]:
    excess = t.balance("R0500", "C0010") - t.balance("R0900", "C0010")
    yield t.balance.equals("R1000", "C0010", excess)
    yield t.funds.equals("R0700", "C0060", t.balance("R1000", "C0010"))


def _provisions(t: _Templates) -> Iterator[Check]:
    for life, linked, row, columns in (
        ("R0650", "R0690", "R0200", "C0030"),
        ("R0660", "R0700", "R0010", "C0030"),
        ("R0670", "R0710", "R0030", "C0040 C0050"),
        ("R0680", "R0720", "R0100", "C0030"),
        ("R0330", "R0340", "R0080", "C0040 C0050"),
    ):
        of_linked = t.provisions(row, columns)
        yield t.balance.equals(linked, "C0010", of_linked)
        yield t.balance.equals(life, "C0010", t.provisions(row, "C0150") - of_linked)


def _provision_sums(t: _Templates) -> Iterator[Check]:
    split = {"C0020": "C0020", "C0030": "C0040 C0050", "C0060": "C0070 C0080", "C0150": "C0150"}
    for column, columns in split.items():
        total = t.provisions("R0010 R0100", column) + t.provisions("R0030", columns)
        yield t.provisions.equals("R0200", column, total)
        yield t.provisions.equals("R0210", column, total - t.provisions("R0080", columns))


def _measures(t: _Templates) -> Iterator[Check]:
    measures = t.measures
    yield measures.equals("R0010", "C0010", t.balance("R0510 R0600 R0690", "C0010"))
    yield measures.equals("R0060", "C0010", t.funds("R0540", "C0020 C0030"))
    for impact, after, before in (("C0070", "C0060", "C0040"), ("C0100", "C0080", "C0010")):
        for row in measures.rows_with(impact):
            yield measures.equals(row, impact, measures(row, after) - measures(row, before))


def _own_funds(t: _Templates) -> Iterator[Check]:
    funds = t.funds
    reserve = funds("R0700", "C0060") - funds("R0710 R0720 R0730 R0740", "C0060")
    yield funds.equals("R0760", "C0060", reserve)
    yield funds.equals("R0130", "C0010", funds("R0760", "C0060"))
    yield funds.equals("R0730", "C0060", funds("R0010 R0030 R0040 R0070 R0160", "C0010"))
    yield funds.equals("R0140", "C0010", t.balance("R0870", "C0010"))
    items = funds("R0010 R0030 R0040 R0070 R0130 R0140 R0160", "C0010")
    yield funds.equals("R0290", "C0010", items)


def _requirements(t: _Templates) -> Iterator[Check]:
    yield t.funds.equals("R0580", "C0010", t.scr("R0220", "C0100"))
    yield t.funds.equals("R0580", "C0010", t.mcr("R0310", "C0070"))
    yield t.funds.equals("R0600", "C0010", t.mcr("R0400", "C0070"))


def _scr_sums(t: _Templates) -> Iterator[Check]:
    yield t.scr.equals("R0220", "C0100", t.scr("R0200 R0210", "C0100"))
    yield from _of_partial_model(t.scr) if t.is_partial else _of_standard_formula(t.scr)


def _of_standard_formula(scr: _Template) -> Iterator[Check]:
    for column in ("C0030", "C0040"):
        yield scr.equals("R0100", column, scr("R0010 R0020 R0030 R0040 R0050 R0060 R0070", column))
    gross = scr("R0100", "C0040")
    yield scr.equals("R0200", "C0100", gross + scr("R0130 R0140 R0150", "C0100"))
    absorbed = np.minimum(gross - scr("R0100", "C0030"), scr("R0460", "C0100"))
    yield scr.equals("R0140", "C0100", -np.maximum(absorbed, 0))


def _of_partial_model(scr: _Template) -> Iterator[Check]:
    life = ("R0370", "R0380") if "R0370" in scr.rows_with("C0010") else ("R0400", "R0410")
    totals = scr(f"R0070 R0190 R0270 {life[0]} R0480 R0500", "C0010")
    diversified = scr(f"R0080 R0200 R0280 {life[1]} R0490 R0500", "C0010")
    yield scr.equals("R0110", "C0100", diversified)
    yield scr.equals("R0200", "C0100", scr("R0110 R0060 R0300 R0310", "C0100"))
    yield scr.equals("R0030", "C0010", totals + scr("R0020", "C0010") + scr("R0300", "C0100"))
    yield scr.equals("R0040", "C0010", scr("R0200", "C0100"))


def _tax(t: _Templates) -> Iterator[Check]:
    scr = t.scr
    yield scr.equals("R0600", "C0110", t.balance("R0040", "C0010"))
    yield scr.equals("R0630", "C0110", t.balance("R0780", "C0010"))
    yield scr.equals("R0640", "C0130", scr("R0650 R0660 R0670 R0680", "C0130"))
    yield scr.equals("R0640", "C0130", scr("R0310" if t.is_partial else "R0150", "C0100"))


def _shocks(t: _Templates) -> Iterator[Check]:
    for module in (t.market, t.life):
        for row in module.rows_with("C0030"):
            before = module(row, "C0020") - module(row, "C0030")
            for charge, liabilities in (("C0060", "C0050"), ("C0080", "C0070")):
                after = module(row, "C0040") - module(row, liabilities)
                yield module.equals(row, charge, np.maximum(before - after, 0))


def _modules(t: _Templates) -> Iterator[Check]:
    """Beside a partial model, S.26 has standard charges that the SCR need not use."""
    market, life = t.market, t.life
    for column, in_scr in (("C0060", "C0030"), ("C0080", "C0040")):
        sub_modules = "R0100 R0200 R0300 R0400 R0500 R0600 R0700"
        yield market.equals("R0800", column, market(sub_modules, column))
        yield life.equals("R0900", column, life(f"{sub_modules} R0800", column))
        yield market.equals("R0600", column, market("R0610 R0620", column))
        if not t.is_partial:
            yield t.scr.equals("R0010", in_scr, market("R0800", column))
            yield t.scr.equals("R0030", in_scr, life("R0900", column))
    for module, row, rows in (
        (market, "R0100", "R0110 R0120"),
        (life, "R0400", "R0410 R0420 R0430"),
    ):
        yield module.equals(row, "C0060", np.max([module(r, "C0060") for r in rows.split()]))


def _mcr_volumes(t: _Templates) -> Iterator[Check]:
    guaranteed = t.provisions("R0090", "C0020") - t.mcr("R0220", "C0050")
    for row, floor in (
        ("R0210", guaranteed),
        ("R0230", t.provisions("R0090", "C0040 C0050")),
        ("R0240", t.provisions("R0090", "C0070 C0080")),
    ):
        yield Check(t.mcr.code, row, "C0050", floor, is_floor=True)


_GATES: dict[str, tuple[str, Callable[[_Templates], Iterator[Check]]]] = {
    "excess": ("S.02.01 and S.23.01 have the excess of assets over liabilities", _excess),
    "provisions": ("S.02.01 and S.12.01 agree on provisions and recoverables", _provisions),
    "provision_sums": ("The technical provisions of S.12.01 add up", _provision_sums),
    "measures": ("S.22.01 agrees with S.02.01 and S.23.01, and its impacts add up", _measures),
    "own_funds": ("The own funds of S.23.01 add up, and agree with S.02.01", _own_funds),
    "requirements": ("S.23.01, S.25 and S.28.01 have the same SCR and MCR", _requirements),
    "scr_sums": ("The SCR of S.25 follows from its parts", _scr_sums),
    "tax": ("The deferred taxes of S.25 add up, and agree with S.02.01", _tax),
    "shocks": ("Each charge of S.26 is the loss that its shock causes", _shocks),
    "modules": ("The modules of S.26 add up, and agree with any S.25.01", _modules),
    "mcr_volumes": ("S.28.01 has at least the net best estimates of S.12.01", _mcr_volumes),
}
_COMPLETE = "Each cell is a number, or is marked as not modelled"


def cross_checks(cells: pd.DataFrame) -> Suite:
    """One suite, with a column for each gate and a row for each check."""
    templates = _Templates(cells)
    indexed = cells.set_index(["template", "row", "column"])
    largest = max(cells["value"][np.isfinite(cells["value"])].abs().max(), 1.0)
    gaps = [
        (name, *_gap(check, indexed, largest))
        for name, (_, checks) in _GATES.items()
        for check in checks(templates)
    ]
    frame = pd.DataFrame(
        {name: [gap if gate == name else 0.0 for gate, _, gap in gaps] for name in _GATES},
        index=[finding for _, finding, _ in gaps],
    )
    rules = [
        Rule(name, title, name, _REMEDY, high=_TOLERANCE, style=".1e")
        for name, (title, _) in _GATES.items()
    ]
    frame["unfilled"] = ((cells["status"] == VALUE) != np.isfinite(cells["value"])).sum()
    finding = "A cell is neither a number nor marked."
    rules.append(Rule("cells", _COMPLETE, "unfilled", _REMEDY, high=0, finding=finding))
    return Suite(frame, rules)


def _gap(check: Check, indexed: pd.DataFrame, largest: float) -> tuple[str, float]:
    """The check in words, and by how much it fails, as a share."""
    name = f"{check.template} {check.row}/{check.column}"
    if check[:3] not in indexed.index:
        return f"{name} is missing. The relative gap", np.inf
    cell = indexed.loc[check[:3]]
    value = cell["value"] if cell["status"] == VALUE else 0.0
    gap = np.maximum(check.expected - value, 0) if check.is_floor else abs(check.expected - value)
    words = f"{name} is {value:,.2f}, and other cells give {check.expected:,.2f}. The relative gap"
    return words, float(gap / (1.0 if cell["kind"] == "ratio" else largest))
