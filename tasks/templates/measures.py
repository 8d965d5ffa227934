"""S.22.01, the impact of the long-term guarantee measures. Only the VA is modelled."""

from collections.abc import Callable, Iterator

from ownfunds.core.capital.standard.position import Position
from ownfunds.tasks.templates.cells import Amount, Block, Cells, Line, Template
from ownfunds.tasks.templates.figures import Figures

_COLUMNS = {
    "C0010": "With all measures",
    "C0012": "Without extrapolation phase-in",
    "C0014": "Impact of the phase-in",
    "C0020": "Without provisions transitional",
    "C0030": "Impact of provisions transitional",
    "C0040": "Without rate transitional",
    "C0050": "Impact of rate transitional",
    "C0054": "Impact of all transitionals",
    "C0060": "Without volatility adjustment",
    "C0070": "Impact of volatility adjustment",
    "C0080": "Without matching adjustment",
    "C0090": "Impact of matching adjustment",
    "C0100": "Impact of all measures",
}
_FROM_2027 = ("C0012", "C0014", "C0054")
_Figure = Callable[[Position], Amount]
_AMOUNTS: dict[str, tuple[str, _Figure]] = {
    "R0010": ("Technical provisions", lambda p: p.technical_provisions),
    "R0020": ("Basic own funds", lambda p: p.basic_own_funds.total),
    "R0030": ("Excess of assets over liabilities", lambda p: p.excess_of_assets),
    "R0050": ("Eligible own funds for the SCR", lambda p: p.eligible_for_scr.total),
    "R0060": ("Tier 1", lambda p: p.eligible_for_scr.unrestricted + p.eligible_for_scr.restricted),
    "R0070": ("Tier 2", lambda p: p.eligible_for_scr.tier_2),
    "R0080": ("Tier 3", lambda p: p.eligible_for_scr.tier_3),
    "R0090": ("SCR", lambda p: p.scr),
    "R0100": ("Eligible own funds for the MCR", lambda p: p.eligible_for_mcr.total),
    "R0110": ("MCR", lambda p: p.minimum.mcr),
}
_RATIOS: dict[str, tuple[str, _Figure]] = {  # until 2027
    "R0120": ("SCR ratio", lambda p: p.ratios.get("solvency_ratio")),
    "R0130": ("MCR ratio", lambda p: p.ratios.get("mcr_ratio")),
}


def long_term_measures(figures: Figures) -> Template:
    lines = [Line(row, label, _cells(figures, of)) for row, (label, of) in _AMOUNTS.items()]
    if not figures.has_2027_codes:
        lines += [
            Line(r, label, _cells(figures, of), "ratio") for r, (label, of) in _RATIOS.items()
        ]
    title = "Impact of long-term guarantee measures"
    block = Block("Each measure is removed after those to its left", _COLUMNS, lines)
    return Template("S.22.01", title, [block], list(_notes(figures)))


def _cells(figures: Figures, figure: _Figure) -> Cells:
    today = figure(figures.today)
    without = figure(figures.without_va) if figures.without_va else None
    impact = None if today is None or without is None else without - today
    cells = {
        **dict.fromkeys(("C0010", "C0012", "C0020", "C0040"), today),
        **dict.fromkeys(("C0014", "C0030", "C0050", "C0054", "C0090"), 0.0),
        **dict.fromkeys(("C0060", "C0080"), without),
        **dict.fromkeys(("C0070", "C0100"), impact),
    }
    if not figures.has_2027_codes:
        return {column: amount for column, amount in cells.items() if column not in _FROM_2027}
    if figures.is_phased_in:  # every later column starts from the figures without it
        return dict.fromkeys(cells) | {"C0010": today}
    return cells


def _notes(figures: Figures) -> Iterator[str]:
    yield "The run uses no transitional and no matching adjustment, so their impact is zero."
    if figures.has_2027_codes and figures.is_phased_in:
        yield "The extrapolation is phased in. Make a second run at its final speed for the rest."
    elif figures.has_2027_codes:
        yield "The curves are taken to have no phase-in of the extrapolation."
    if not figures.adjusted:
        yield "The run has no volatility adjustment, so its impact is zero too."
    elif not figures.without_va:
        yield "An external program is not run twice. Make a second run without the adjustment."
    elif figures.company.accounts.deferred_tax is not None:
        yield "Deferred tax is a stated amount, and so is the same without the adjustment."
