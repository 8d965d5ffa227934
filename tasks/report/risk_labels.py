"""The standard formula's risks and a company's parts, in the report's words."""

from ownfunds.core.capital.standard.company import HOLDINGS

RISKS = {
    "interest": "Interest rates",
    "interest_up": "under a rise",
    "interest_down": "under a fall",
    "equity": "Equity",
    "equity.type-1": "of type 1",
    "equity.type-2": "of type 2",
    "property": "Property",
    "spread": "Spreads",
    "concentration": "Concentration",
    "currency": "Currency",
    "default": "Counterparty default",
    "mortality": "Mortality",
    "longevity": "Longevity",
    "disability": "Disability (given)",
    "expense": "Expenses",
    "revision": "Revision (given)",
    "lapse": "Lapses",
    "lapse_up": "under a rise",
    "lapse_down": "under a fall",
    "lapse_mass": "under a mass lapse",
    "catastrophe": "Catastrophe",
    "intangibles": "Intangible assets",
    "operational": "Operational risk",
    "provisions_adjustment": "Absorbed by discretionary benefits",
    "tax_adjustment": "Absorbed by deferred tax",
    "add_on": "Capital add-on (given)",
}


def part_label(label: str) -> str:
    """From `Part.label`."""
    book, _, name = label.partition(".")
    if book == HOLDINGS:
        return "Holdings outside the books"
    return ", ".join(filter(None, (book, "holdings" if name == HOLDINGS else name)))
