"""Assets and liabilities before and after a stress, as S.26.01 and S.26.03 show them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ownfunds.core.arrays import Flags
from ownfunds.core.capital.standard.company import Change, Charge
from ownfunds.tasks.templates.cells import Amount, marked
from ownfunds.tasks.templates.figures import Figures

COLUMNS = {
    "C0020": "Assets before",
    "C0030": "Liabilities before",
    "C0040": "Assets after",
    "C0050": "Liabilities after, net",
    "C0060": "Net charge",
    "C0070": "Liabilities after, gross",
    "C0080": "Gross charge",
}
NOT_REVALUED = marked("C0020", "C0030", "C0040", "C0050", "C0070")
NOTES = (
    "The values before a shock are those of the holdings and of the whole products that it moves.",
    "Unit-linked funds count in full on both sides. Liabilities are without the risk margin.",
    "Net is after discretionary benefits absorb a part of the loss, and gross is before that.",
)


def charged(net: float, gross: float) -> dict[str, Amount]:
    return {"C0060": net, "C0080": gross}


def charge_of(figures: Figures, risk: str) -> dict[str, Amount]:
    """That of the standard formula."""
    charge = figures.standard.charges[risk]
    return charged(charge.net.sum(), charge.gross.sum())


def diversification(
    figures: Figures, risks: Sequence[str], net: float, gross: float
) -> dict[str, Amount]:
    """A module's charges less the sum of its sub-modules'."""
    summed = Charge(*np.sum([figures.standard.charges[risk] for risk in risks], axis=0))
    return charged(net - summed.net.sum(), gross - summed.gross.sum())


def replaced_notes(figures: Figures, risks: Sequence[str]) -> Iterator[str]:
    if replaced := [risk for risk in risks if risk in figures.company.modelled]:
        yield "These are the standard charges."
        yield f"In the SCR of S.25.05, the internal model replaces these: {', '.join(replaced)}."


def _moved_parts(figures: Figures, stresses: Sequence[str]) -> Flags:
    """[part]: whether any of these stresses changes anything of it."""
    changes = [Change.none(len(figures.standard.parts)), *_changes(figures, stresses)]
    return np.asarray(np.any(changes, axis=(0, 1)))


def revalued(figures: Figures, stresses: Sequence[str], held: float = 0.0) -> dict[str, Amount]:
    """A row's five values. It has a stress for each currency, or else only one.

    `held` is the value of the holdings that they move.
    """
    company, moved = figures.standard, _moved_parts(figures, stresses)
    changes = _changes(figures, stresses)
    is_invested = sum((change.investments != 0 for change in changes), np.zeros(len(moved))) > 0
    funds, recoverables, bel = (
        float(company.by_part(amount) @ moved) for amount in ("unit_funds", "recoverables", "bel")
    )
    assets = held + funds + recoverables + float(figures.other_investments @ is_invested)
    liabilities = funds + bel
    rise, net, gross = _together(changes)
    return {
        "C0020": assets,
        "C0030": liabilities,
        "C0040": assets + rise,
        "C0050": liabilities + rise + net,
        "C0070": liabilities + rise + gross,
    }


def _changes(figures: Figures, stresses: Sequence[str]) -> list[Change]:
    return [figures.standard.changes[stress] for stress in stresses]


def _together(changes: Sequence[Change]) -> tuple[float, float, float]:
    """The rise in assets, and the net and the gross loss.

    A gain in one currency offsets no loss in another, so beside a loss it is left unshocked.
    Where it gains only net or only gross, its assets move and those liabilities take up the gain.
    """
    if any(map(_loses, changes)):
        changes = list(filter(_loses, changes))
    net = _without_offset([change.net.sum() for change in changes])
    gross = _without_offset([change.gross.sum() for change in changes])
    return sum(change.assets.sum() for change in changes), net, gross


def _loses(change: Change) -> bool:
    return bool(change.net.sum() > 0 or change.gross.sum() > 0)


def _without_offset(losses: Sequence[float]) -> float:
    """The sum of the losses. Where all are gains, it is the sum of those."""
    return sum(loss for loss in losses if loss > 0) or sum(losses)
