"""S.26.03, life underwriting risk by the standard formula."""

from collections.abc import Iterator

from ownfunds.core.capital.standard.aggregation import LIFE
from ownfunds.core.capital.standard.requirement import Requirement
from ownfunds.tasks.templates import shocks
from ownfunds.tasks.templates.cells import Block, Cells, Line, Template
from ownfunds.tasks.templates.figures import Figures


def life_risk(figures: Figures) -> Template:
    requirement = Requirement.of(figures.standard)
    module = requirement.net.life, requirement.gross.life
    lines = [
        Line("R0100", "Mortality risk", _stressed(figures, "mortality")),
        Line("R0200", "Longevity risk", _stressed(figures, "longevity")),
        Line("R0300", "Disability risk", _given(figures, "disability")),
        Line("R0400", "Lapse risk", shocks.charge_of(figures, "lapse")),
        Line("R0410", "Lapse risk: rates rise", _stressed(figures, "lapse_up")),
        Line("R0420", "Lapse risk: rates fall", _stressed(figures, "lapse_down")),
        Line("R0430", "Lapse risk: mass lapse", _stressed(figures, "lapse_mass")),
        Line("R0500", "Expense risk", _stressed(figures, "expense")),
        Line("R0600", "Revision risk", _given(figures, "revision")),
        Line("R0700", "Catastrophe risk", _stressed(figures, "catastrophe")),
        Line("R0800", "Diversification", shocks.diversification(figures, LIFE, *module)),
        Line("R0900", "Total life underwriting risk", shocks.charged(*module), "total"),
    ]
    block = Block("Before and after each shock", shocks.COLUMNS, lines)
    return Template("S.26.03", "Life underwriting risk", [block], list(_notes(figures)))


def _stressed(figures: Figures, risk: str) -> Cells:
    return shocks.revalued(figures, [risk]) | shocks.charge_of(figures, risk)


def _given(figures: Figures, risk: str) -> Cells:
    return shocks.NOT_REVALUED | shocks.charge_of(figures, risk)


def _notes(figures: Figures) -> Iterator[str]:
    yield from shocks.replaced_notes(figures, LIFE)
    yield from shocks.NOTES
    yield "Disability and revision risk are amounts from the configuration, and zero by default."
    if figures.company.total("unit_funds"):
        yield "The unit-linked funds stay on both sides after a mass lapse."
