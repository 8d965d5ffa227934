"""The SCR: S.25.01 for the standard formula, or S.25.05 for a partial internal model."""

from collections.abc import Collection, Iterator
from functools import partial

from ownfunds.core.capital.standard.aggregation import LIFE, MARKET, RISKS, Modules
from ownfunds.core.capital.standard.company import Company
from ownfunds.tasks.templates.cells import Amount, Block, Cells, Line, Template, line_in, marked
from ownfunds.tasks.templates.figures import Figures

_VALUE = {"C0100": "Value"}
_PROVISIONS = "Loss-absorbing capacity of technical provisions"
_TAX = "Loss-absorbing capacity of deferred taxes"
_line = partial(line_in, "C0100")


def solvency_capital(figures: Figures) -> Template:
    return _partial_model(figures) if figures.company.modelled else _standard(figures)


def _standard(figures: Figures) -> Template:
    today = figures.today
    calculation = [
        _line("R0130", "Operational risk", today.requirement.operational),
        _line("R0140", _PROVISIONS, today.requirement.provisions_adjustment),
        _line("R0150", _TAX, today.tax_adjustment),
        *_outcome(figures),
    ]
    blocks = [
        Block("Basic SCR", {"C0030": "Net", "C0040": "Gross"}, _modules(figures)),
        Block("Calculation of the SCR", _VALUE, calculation),
        _deferred_tax(figures),
    ]
    return Template("S.25.01", "SCR by the standard formula", blocks, list(_tax_notes(figures)))


def _modules(figures: Figures) -> list[Line]:
    requirement = figures.today.requirement
    net, gross = requirement.net, requirement.gross
    rows: dict[str, tuple[str, Amount, Amount]] = {
        "R0010": ("Market risk", net.market, gross.market),
        "R0020": ("Counterparty default risk", net.default, gross.default),
        "R0030": ("Life underwriting risk", net.life, gross.life),
        "R0040": ("Health underwriting risk", None, None),
        "R0050": ("Non-life underwriting risk", None, None),
        "R0060": ("Diversification", net.diversification, gross.diversification),
        "R0070": ("Intangible asset risk", requirement.intangibles, requirement.intangibles),
    }
    lines = [Line(row, label, {"C0030": n, "C0040": g}) for row, (label, n, g) in rows.items()]
    basic = {"C0030": requirement.net_basic, "C0040": requirement.basic}
    return [*lines, Line("R0100", "Basic SCR", basic, "total")]


def _partial_model(figures: Figures) -> Template:
    columns = {"C0010": "Amount", "C0070": "Amount modelled"}
    blocks = [
        Block("Risks", columns, _overall(figures) + _components(figures)),
        Block("Calculation of the SCR", _VALUE, _summary(figures)),
        _deferred_tax(figures),
    ]
    notes = [
        f"The internal model gives these charges: {', '.join(figures.company.modelled)}.",
        "Each risk is gross of both adjustments. R0030 is after that for technical provisions.",
        "A total adds up its sub-modules. The row below it combines them by their correlations.",
        "A diversified amount modelled combines the modelled sub-modules alone.",
        "Lapse and expense risk are within life risk, and not within business risk.",
        *_tax_notes(figures),
    ]
    return Template("S.25.05", "SCR by a partial internal model", blocks, notes)


def _overall(figures: Figures) -> list[Line]:
    """The model gives sub-modules only, so it has no amount of its own for these."""
    requirement = figures.today.requirement
    within_and_between = requirement.gross.total - sum(_gross(figures.company, RISKS).values())
    after_tax = requirement.total + figures.today.tax_adjustment
    return [
        Line("R0020", "Total diversification", _amounts(within_and_between, None)),
        Line("R0030", "Diversified risk before tax", _amounts(requirement.total, None), "total"),
        Line("R0040", "Diversified risk after tax", _amounts(after_tax, None), "total"),
    ]


def _components(figures: Figures) -> list[Line]:
    company, requirement = figures.company, figures.today.requirement
    life_rows = ("R0370", "R0380") if figures.has_2027_codes else ("R0400", "R0410")
    operational = _amounts(requirement.operational, 0.0)
    pairs = {
        ("R0070", "R0080", "Market and credit risk"): _module(company, MARKET),
        ("R0190", "R0200", "Other credit event risk"): _module(company, ["default"]),
        ("R0270", "R0280", "Business risk"): (_amounts(None, None), _amounts(None, None)),
        (*life_rows, "Life and health risk"): _module(company, LIFE),
        ("R0480", "R0490", "Operational risk"): (operational, operational),
    }
    lines = []
    for (first, second, label), (total, diversified) in pairs.items():
        lines.append(Line(first, f"{label}: total", total))
        lines.append(Line(second, f"{label}: diversified", diversified))
    intangibles = _amounts(requirement.intangibles, 0.0)
    return [*lines, Line("R0500", "Other risk: intangible assets", intangibles)]


def _module(company: Company, risks: Collection[str]) -> tuple[Cells, Cells]:
    """The sum of its sub-modules, and the same after diversification."""
    both = _gross(company, risks), _gross(company, [r for r in risks if r in company.modelled])
    diversified = (Modules.of(charges, company.rates_rise, company.rules).total for charges in both)
    return _amounts(*(sum(charges.values()) for charges in both)), _amounts(*diversified)


def _summary(figures: Figures) -> list[Line]:
    requirement = figures.today.requirement
    gross = requirement.gross
    modules = gross.market + gross.default + gross.life
    components = modules + requirement.intangibles + requirement.operational
    return [
        _line("R0110", "Total undiversified components", components),
        _line("R0060", "Diversification between components", gross.diversification),
        _line("R0300", _PROVISIONS, requirement.provisions_adjustment),
        _line("R0310", _TAX, figures.today.tax_adjustment),
        *_outcome(figures),
    ]


def _outcome(figures: Figures) -> list[Line]:
    scr, company = figures.today.scr, figures.company
    return [
        _line("R0200", "SCR before capital add-ons", scr - company.add_on),
        _line("R0210", "Capital add-ons", company.add_on),
        _line("R0220", "Solvency Capital Requirement", scr, "total"),
        _line("R0460", "Net future discretionary benefits", company.total("discretionary")),
    ]


def _deferred_tax(figures: Figures) -> Block:
    today = figures.today
    absorbed, released = today.tax_adjustment, today.tax_liability_released

    def balances(sign: int) -> Cells:
        amounts = {"C0110": today.deferred_tax, "C0120": today.deferred_tax_after_loss}
        return {column: figures.if_taxed(max(sign * net, 0.0)) for column, net in amounts.items()}

    line = partial(line_in, "C0130")
    lines = [
        Line("R0600", "Deferred tax assets", balances(-1)),
        Line("R0630", "Deferred tax liabilities", balances(1)),
        line("R0640", _TAX, absorbed, "total"),
        line("R0650", "Justified by the reversal of liabilities", figures.if_taxed(released)),
        line("R0660", "Justified by future profits", figures.if_taxed(absorbed - released)),
        Line("R0670", "Justified by carry-back, current year", marked("C0130")),
        Line("R0680", "Justified by carry-back, future years", marked("C0130")),
    ]
    columns = {"C0110": "Before the shock", "C0120": "After the shock", "C0130": "Loss absorbed"}
    return Block("Deferred taxes", columns, lines)


def _tax_notes(figures: Figures) -> Iterator[str]:
    if figures.if_taxed(0.0) is None:
        yield "The run states no tax, so the SCR takes no credit for deferred taxes."
    else:
        yield "Deferred tax is one net amount, and so is either an asset or a liability."


def _gross(company: Company, risks: Collection[str]) -> dict[str, float]:
    return {risk: float(company.charges[risk].gross.sum()) for risk in risks}


def _amounts(amount: Amount, modelled: Amount) -> Cells:
    return {"C0010": amount, "C0070": modelled}
