"""S.12.01, the life technical provisions by line of business."""

from collections.abc import Callable, Iterator

from ownfunds.core.capital.standard.company import LINES, OTHER_LIFE, UNIT_LINKED, WITH_PROFIT, Part
from ownfunds.tasks.templates.cells import Amount, Block, Cells, Line, Template, marked
from ownfunds.tasks.templates.figures import Figures

_COLUMNS = {
    "C0020": "With-profit",
    "C0030": "Unit-linked",
    "C0040": "Unit-linked, without guarantees",
    "C0050": "Unit-linked, with guarantees",
    "C0060": "Other life",
    "C0070": "Other life, without guarantees",
    "C0080": "Other life, with guarantees",
    "C0090": "Annuities from non-life",
    "C0100": "Accepted reinsurance",
    "C0150": "Total life",
    "C0210": "Total health",
}
_BY_LINE = {
    "C0020": (WITH_PROFIT,),
    "C0030": (UNIT_LINKED,),
    "C0060": (OTHER_LIFE,),
    "C0150": LINES,
}
# The lines of business in a column, and whether their products have guarantees
_BY_GUARANTEE = {
    "C0020": ((WITH_PROFIT,), (False, True)),
    "C0040": ((UNIT_LINKED,), (False,)),
    "C0050": ((UNIT_LINKED,), (True,)),
    "C0070": ((OTHER_LIFE,), (False,)),
    "C0080": ((OTHER_LIFE,), (True,)),
    "C0150": (LINES, (False, True)),
}
_OTHER_BUSINESS = ("C0090", "C0100", "C0210")


def life_provisions(figures: Figures) -> Template:
    blocks = [
        Block("Technical provisions", _COLUMNS, _provisions(figures)),
        Block("Cash flows and further figures", _COLUMNS, _flows(figures) + _further(figures)),
    ]
    return Template("S.12.01", "Life technical provisions", blocks, list(_notes(figures)))


def _provisions(figures: Figures) -> list[Line]:
    today = figures.today

    def net_provisions(*lines: str) -> float:
        return today.provisions_of(*lines) - today.company.total("recoverables", *lines)

    gross = _by_guarantee(figures, lambda part: part.best_estimate)
    ceded = _by_guarantee(figures, lambda part: part.recoverables)
    net = _by_guarantee(figures, lambda part: part.best_estimate - part.recoverables)
    total = _by_line(today.provisions_of)
    return [
        Line("R0010", "Calculated as a whole", _by_line(lambda *_: 0.0)),
        Line("R0030", "Gross best estimate", gross),
        Line("R0040", "Recoverables before the adjustment for default", marked(*ceded)),
        Line("R0080", "Recoverables after the adjustment for default", ceded),
        Line("R0090", "Best estimate less recoverables", net),
        Line("R0100", "Risk margin", _by_line(today.margin_of)),
        Line("R0200", "Technical provisions", total, "total"),
        Line("R0210", "Technical provisions less recoverables", _by_line(net_provisions), "total"),
    ]


def _flows(figures: Figures) -> list[Line]:
    """With-profit business splits its benefits, and other business does not."""
    split = marked("C0020", "C0100", "C0150")
    discretionary = split | {
        "C0020": figures.company.total("discretionary", WITH_PROFIT),
        "C0150": figures.company.total("discretionary"),
    }
    return [
        Line("R0220", "Best estimate of products with a surrender option", _unknown()),
        Line("R0230", "Future benefits", _unknown("C0020", "C0100")),
        Line("R0240", "Future guaranteed benefits", split),
        Line("R0250", "Future discretionary benefits", discretionary),
        Line("R0260", "Future expenses and other outflows", _unknown()),
        Line("R0270", "Future premiums", _unknown()),
        Line("R0280", "Other inflows", _unknown()),
    ]


def _further(figures: Figures) -> list[Line]:
    def adjusted(*lines: str) -> float:
        parts = (p for p in figures.company.parts if p.currency in figures.adjusted)
        return sum(part.best_estimate for part in parts if part.line in lines)

    def unadjusted(*lines: str) -> Amount:
        return figures.without_va.provisions_of(*lines) if figures.without_va else None

    surrender = _unknown("C0100") if figures.has_2027_codes else _unknown()
    return [
        Line("R0300", "Surrender value", surrender),
        Line("R0330", "Best estimate subject to the volatility adjustment", _by_line(adjusted)),
        Line("R0340", "Provisions without the volatility adjustment", _by_line(unadjusted)),
        Line("R0370", "Expected profit in future premiums", _unknown()),
    ]


def _by_line(amount: Callable[..., Amount]) -> Cells:
    """`amount` takes any lines of business."""
    return marked(*_OTHER_BUSINESS) | {c: amount(*lines) for c, lines in _BY_LINE.items()}


def _by_guarantee(figures: Figures, amount: Callable[[Part], float]) -> Cells:
    parts = figures.company.parts
    return marked(*_OTHER_BUSINESS) | {
        column: sum(amount(p) for p in parts if p.line in lines and p.has_guarantees in kinds)
        for column, (lines, kinds) in _BY_GUARANTEE.items()
    }


def _unknown(*absent: str) -> Cells:
    """A row that is not modelled, without the columns that it lacks."""
    return marked(*(column for column in (*_BY_LINE, *_OTHER_BUSINESS) if column not in absent))


def _notes(figures: Figures) -> Iterator[str]:
    yield "A product counts as having options or guarantees if its value depends on the scenario."
    yield "So a conventional product counts as having none, even if it can be surrendered."
    if figures.company.total("recoverables"):
        yield "R0080 has the balance sheet's recoverables, which are not adjusted for default."
