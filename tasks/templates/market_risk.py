"""S.26.01, market risk by the standard formula."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ownfunds.core.assets.kinds import DEBT, DERIVATIVES, INDEXED
from ownfunds.core.capital.standard.aggregation import MARKET
from ownfunds.core.capital.standard.charges import charge_under, largest
from ownfunds.core.capital.standard.requirement import Requirement
from ownfunds.core.capital.standard.treatments import BY_STRESS
from ownfunds.tasks.templates import shocks
from ownfunds.tasks.templates.cells import Amount, Block, Cells, Line, Template, marked
from ownfunds.tasks.templates.figures import Figures

# By type: its row, that of ordinary equity, and the rows of the treatments that have their own.
_EQUITY_ROWS = {
    1: ("R0210", "R0221", {"R0230": "strategic", "R0231": "long-term"}),
    2: ("R0250", "R0261", {"R0270": "strategic-type-2", "R0271": "long-term-type-2"}),
}


def market_risk(figures: Figures) -> Template:
    requirement = Requirement.of(figures.standard)
    module = requirement.net.market, requirement.gross.market
    concentration = marked("C0020") | shocks.charge_of(figures, "concentration")
    lines = [
        *_interest(figures),
        *_equity(figures),
        Line("R0300", "Property risk", _priced(figures, "property")),
        *_spread(figures),
        Line("R0500", "Concentration risk", concentration),
        *_currency(figures),
        Line("R0700", "Diversification", shocks.diversification(figures, MARKET, *module)),
        Line("R0800", "Total market risk", shocks.charged(*module), "total"),
    ]
    block = Block("Before and after each shock", shocks.COLUMNS, lines)
    return Template("S.26.01", "Market risk", [block], list(_notes(figures)))


def _interest(figures: Figures) -> Iterator[Line]:
    held = figures.value_of(figures.holdings["kind"].isin([*DEBT, *DERIVATIVES]))
    yield Line("R0100", "Interest rate risk", shocks.charge_of(figures, "interest"))
    for row, risk, label in (("R0110", "interest_down", "fall"), ("R0120", "interest_up", "rise")):
        stresses = [f"{risk}.{code}" for code in _currencies(figures, risk)]
        cells = shocks.revalued(figures, stresses, held) | shocks.charge_of(figures, risk)
        yield Line(row, f"Interest rate risk: rates {label}", cells)


def _equity(figures: Figures) -> Iterator[Line]:
    yield Line("R0200", "Equity risk", shocks.charge_of(figures, "equity"))
    for number, (row, ordinary_row, special) in _EQUITY_ROWS.items():
        whole = _priced(figures, f"equity.type-{number}")
        parts = {code: _fallen(figures, treatment) for code, treatment in special.items()}
        ordinary = {
            column: (whole[column] or 0.0) - sum(part[column] for part in parts.values())
            for column in ("C0020", "C0040")
        }
        yield Line(row, f"Type {number} equities", whole)
        yield Line(ordinary_row, f"Type {number} equities: ordinary", ordinary)
        for (code, cells), label in zip(parts.items(), ("strategic", "long-term"), strict=True):
            yield Line(code, f"Type {number} equities: {label}", cells)
    yield Line("R0291", "Infrastructure corporate equities", marked(*shocks.COLUMNS))
    yield Line("R0292", "Other infrastructure equities", marked(*shocks.COLUMNS))


def _priced(figures: Figures, stress: str) -> Cells:
    """A fall in equities or property, with any puts on the indices that fall."""
    holdings, members = figures.holdings, BY_STRESS[stress]
    keys = zip(holdings["currency"], holdings["index"], strict=True)
    on_index = pd.Series(
        [figures.indices.get(key) in members for key in keys], holdings.index, bool
    )
    is_put = (holdings["kind"] == "put") & on_index
    held = figures.value_of(_treated(holdings, members) | is_put)
    return shocks.revalued(figures, [stress], held) | shocks.charge_of(figures, stress)


def _fallen(figures: Figures, treatment: str) -> dict[str, float]:
    value = figures.value_of(_treated(figures.holdings, [treatment]))
    return {"C0020": value, "C0040": value * (1 - figures.price_falls[treatment])}


def _treated(holdings: pd.DataFrame, members: Sequence[str]) -> pd.Series:
    return holdings["kind"].isin(INDEXED) & holdings["treatment"].isin(members)


def _spread(figures: Figures) -> Iterator[Line]:
    charge = shocks.charge_of(figures, "spread")
    held = figures.value_of(figures.holdings["spread_fall"] > 0)
    cells = shocks.revalued(figures, ["spread"], held) | charge
    yield Line("R0400", "Spread risk", charge)
    yield Line("R0410", "Spread risk: bonds and loans", cells)
    yield Line("R0412", "Spread risk: bonds and loans, other than infrastructure", cells)


def _currency(figures: Figures) -> Iterator[Line]:
    """Each currency is in the row of the shock that sets its charge, so the two rows add up."""
    yield Line("R0600", "Currency risk", shocks.charge_of(figures, "currency"))
    foreign = _currencies(figures, "currency_up")
    rising = [code for code in foreign if _rise_counts(figures, code)]
    falling = [code for code in foreign if code not in rising]
    yield Line("R0610", "Currency risk: foreign currencies rise", _converted(figures, "up", rising))
    yield Line(
        "R0620", "Currency risk: foreign currencies fall", _converted(figures, "down", falling)
    )


def _converted(figures: Figures, way: str, codes: Sequence[str]) -> dict[str, Amount]:
    stresses = [f"currency_{way}.{code}" for code in codes]
    held = figures.value_of(figures.holdings["currency"].isin(codes))
    charges = [charge_under(figures.standard.changes[stress]) for stress in stresses]
    summed = shocks.charged(sum(c.net.sum() for c in charges), sum(c.gross.sum() for c in charges))
    return shocks.revalued(figures, stresses, held) | summed


def _rise_counts(figures: Figures, code: str) -> bool:
    changes = figures.standard.changes
    fall, rise = (charge_under(changes[f"currency_{way}.{code}"]) for way in ("down", "up"))
    return largest(fall, rise) is rise


def _currencies(figures: Figures, risk: str) -> list[str]:
    names = (stress.partition(".") for stress in figures.standard.changes)
    return [code for name, _, code in names if name == risk]


def _notes(figures: Figures) -> Iterator[str]:
    yield from shocks.replaced_notes(figures, MARKET)
    yield from shocks.NOTES
    if figures.holdings["kind"].isin(DERIVATIVES).any():
        yield "Derivatives are within the assets, even where their value is negative."
    if figures.company.total("unit_funds") or (figures.holdings["kind"] == "put").any():
        yield "Unit-linked funds and puts are within the ordinary equities of their type."
    if _treated(figures.holdings, ["infrastructure", "infrastructure-corporate"]).any():
        yield "Infrastructure equities take their own shocks, but are within R0250 and R0261."
    if _currencies(figures, "currency_up"):
        yield "Where one currency loses from a rate shock, any that gains is shown unshocked."
        yield "Each foreign currency is in R0610 or in R0620, whichever shock costs more."
