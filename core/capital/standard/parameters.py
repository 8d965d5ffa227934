"""Every number of the standard formula, with its article and the sources that it was checked in.

An article is one of Delegated Regulation 2015/35, unless it names the Directive, 2009/138/EC.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ownfunds.core.capital.standard import tables

LAW = "the legal text"
PACKAGE = "the solvency2 package"
WORKBOOK = "EIOPA's workbook"
_BOTH = (LAW, PACKAGE)
_NO_SOURCE = ()


class Parameter(NamedTuple):
    """Shares, shocks and correlations are decimals, but those of `tables` are in percent."""

    title: str
    article: str
    sources: tuple[str, ...]
    value: Any


@dataclass(frozen=True)
class Rules:
    """The parameters that are in force together. `rules["property_shock"]` gives a value."""

    name: str
    parameters: Mapping[str, Parameter]

    def __getitem__(self, name: str) -> Any:
        return self.parameters[name].value

    @property
    def thinly_sourced(self) -> list[Parameter]:
        """Those that rest on one source, or on none."""
        return [p for p in self.parameters.values() if len(p.sources) < 2]


# fmt: off
# Of Implementing Regulation 2015/2017. The shock between two pegs is not the sum of their own.
_PEGS = {
    ("EUR", "DKK"): 0.0039, ("EUR", "BGN"): 0.0181, ("EUR", "XOF"): 0.0218, ("EUR", "XAF"): 0.0196,
    ("EUR", "KMF"): 0.02, ("DKK", "BGN"): 0.0224, ("DKK", "XOF"): 0.0262, ("DKK", "XAF"): 0.024,
    ("DKK", "KMF"): 0.0244, ("BGN", "XOF"): 0.0406, ("BGN", "XAF"): 0.0385, ("BGN", "KMF"): 0.0389,
    ("XOF", "XAF"): 0.0423, ("XOF", "KMF"): 0.0427, ("XAF", "KMF"): 0.0404,
}

_UNCHANGED = {
    # Market risk. An equity shock is a fall, plus so many times the symmetric adjustment.
    "equity_shocks": Parameter(
        "Equity shocks", "169, 171", _BOTH,
        {"type-1": (0.39, 1), "type-2": (0.49, 1), "strategic": (0.22, 0),
         "strategic-type-2": (0.22, 0)},
    ),
    "special_equity_shocks": Parameter(
        "Shocks to long-term and infrastructure equity", "169, 171a", (PACKAGE,),
        {"long-term": (0.22, 0), "long-term-type-2": (0.22, 0), "infrastructure": (0.3, 0.77),
         "infrastructure-corporate": (0.36, 0.92)},
    ),
    "equity_correlation": Parameter("Correlation of the equity types", "168", _BOTH, 0.75),
    "symmetric_adjustment": Parameter(
        "Symmetric adjustment: its weight, and the expected rise", "172", _BOTH, (0.5, 0.08)
    ),
    "property_shock": Parameter("Property shock", "174", _BOTH, 0.25),
    "currency_shock": Parameter("Currency shock", "188", _BOTH, 0.25),
    "spreads": Parameter("Spread shocks", "176", _BOTH, tables.SPREADS),
    "sovereign_spreads": Parameter(
        "Spread shocks of other states in their own currency", "180(3)", _BOTH,
        tables.SOVEREIGN_SPREADS,
    ),
    "exempt_states": Parameter(
        "The other EEA states count as Member States", "180(2)", _NO_SOURCE, tables.EEA_STATES
    ),
    # By credit quality step
    "concentration_thresholds": Parameter(
        "Concentration thresholds", "185", _BOTH, (0.03, 0.03, 0.03, 0.015, 0.015, 0.015, 0.015)
    ),
    "concentration_factors": Parameter(
        "Concentration factors", "186", _BOTH, (0.12, 0.12, 0.21, 0.27, 0.73, 0.73, 0.73)
    ),
    "sovereign_concentration_factors": Parameter(
        "Concentration factors of other states", "187(4)", _BOTH,
        (0, 0, 0.12, 0.21, 0.27, 0.73, 0.73),
    ),
    "unrated_step": Parameter("Credit quality step of unrated holdings", "182", _BOTH, 5),
    "covered_threshold": Parameter("Threshold of covered bonds", "187(1)", _BOTH, 0.15),
    "property_concentration": Parameter(
        "Threshold and factor of one property", "187(2)", _BOTH, (0.1, 0.12)
    ),
    # Counterparty default risk
    "default_probabilities": Parameter(
        "Probabilities of default", "199", _BOTH,
        {"AAA": 0.00002, "AA": 0.0001, "A": 0.0005, "BBB": 0.0024, "BB": 0.012, "B": 0.042,
         "CCC": 0.042, "unrated": 0.042, "unrated bank": 0.005},
    ),
    "type_1_multiples": Parameter(
        "Multiples of the deviation, up to these shares of the losses", "200", _BOTH,
        ((0.07, 3), (0.2, 5)),
    ),
    "type_2_factors": Parameter(
        "Factors on type 2 exposures", "202", _BOTH, {"overdue": 0.9, "other": 0.15}
    ),
    "default_correlation": Parameter("Correlation of the exposure types", "189", _BOTH, 0.75),
    "reinsurance_loss": Parameter(
        "Share lost with a reinsurer, and with one whose assets are pledged", "192(2)", _BOTH,
        (0.5, 0.9),
    ),
    "reinsurance_mitigation": Parameter("Share of a treaty's mitigation", "192(2)", _BOTH, 0.5),
    "derivative_loss": Parameter(
        "Share lost of a derivative and its mitigation", "192(3c)", (PACKAGE,), 0.9
    ),
    "mortgage_cover": Parameter("Share of a mortgaged property that counts", "192(4)", _BOTH, 0.8),
    # Life underwriting risk
    "mortality_factor": Parameter("Factor on death rates: mortality", "137", _BOTH, 1.15),
    "longevity_factor": Parameter("Factor on death rates: longevity", "138", _BOTH, 0.8),
    "expense_shock": Parameter(
        "Factor on expenses, and the rise in their inflation", "140", _BOTH, (1.1, 0.01)
    ),
    "lapse_shocks": Parameter(
        "Factors on lapse rates, and their largest fall", "142", _BOTH, (1.5, 0.5, 0.2)
    ),
    "mass_lapse": Parameter(
        "Mass lapse, and that of group pension funds", "142(6)", _BOTH, (0.4, 0.7)
    ),
    "catastrophe_deaths": Parameter("Rise in one year's death rates", "143", _BOTH, 0.0015),
    "life_correlations": Parameter(
        "Correlations of life risks", "136", _BOTH,
        (("mortality", "longevity", -0.25), ("mortality", "disability", 0.25),
         ("mortality", "expense", 0.25), ("mortality", "catastrophe", 0.25),
         ("longevity", "expense", 0.25), ("longevity", "revision", 0.25),
         ("longevity", "lapse", 0.25), ("disability", "expense", 0.5),
         ("disability", "catastrophe", 0.25), ("expense", "revision", 0.5),
         ("expense", "lapse", 0.5), ("expense", "catastrophe", 0.25),
         ("lapse", "catastrophe", 0.25)),
    ),
    # The SCR
    "market_correlations": Parameter(
        "Correlations of market risks", "164", _BOTH,
        (("equity", "property", 0.75), ("equity", "spread", 0.75), ("property", "spread", 0.5),
         ("currency", "interest", 0.25), ("currency", "equity", 0.25),
         ("currency", "property", 0.25), ("currency", "spread", 0.25)),
    ),
    "module_correlations": Parameter(
        "Correlations of the modules", "104 of the Directive", _BOTH,
        (("market", "default", 0.25), ("market", "life", 0.25), ("default", "life", 0.25)),
    ),
    "intangibles_factor": Parameter("Factor on intangible assets", "203", _BOTH, 0.8),
    "operational_factors": Parameter(
        "Operational risk", "204", _BOTH,
        {"premiums": 0.04, "growth": 1.2, "provisions": 0.0045, "cap": 0.3, "expenses": 0.25},
    ),
    # The MCR and own funds
    "mcr_factors": Parameter(
        "Factors of the linear MCR", "251", _BOTH,
        {"guaranteed": 0.037, "discretionary": -0.052, "unit_linked": 0.007, "other": 0.021,
         "capital_at_risk": 0.0007},
    ),
    "mcr_corridor": Parameter("The MCR's shares of the SCR", "248", _BOTH, (0.25, 0.45)),
    "mcr_floor": Parameter("Least MCR, in euros", "129 of the Directive", (PACKAGE,), 4e6),
    "tier_limits": Parameter(
        "Limits on own funds", "82", _BOTH,
        {"restricted": 0.2, "lower_tiers": 0.5, "tier_3": 0.15, "tier_2_of_mcr": 0.2},
    ),
}

_UNTIL_2027 = {
    "rate_shocks": Parameter(
        "Interest rate shocks", "166, 167", (*_BOTH, WORKBOOK), tables.RATE_SHOCKS_2016
    ),
    "least_rise": Parameter("Least rise of a rate", "166(2)", (*_BOTH, WORKBOOK), 0.01),
    "falling_rate_correlations": Parameter(
        "Correlations with falling rates", "164", _BOTH,
        (("interest", "equity", 0.5), ("interest", "property", 0.5), ("interest", "spread", 0.5)),
    ),
    "symmetric_corridor": Parameter("Limit of the symmetric adjustment", "172(4)", _BOTH, 0.1),
    "pegged_currency_shocks": Parameter(
        "Shocks to currencies that are pegged to the euro", "188(5)", (PACKAGE,), _PEGS
    ),
    "covered_spreads": Parameter(
        "Spread shocks of covered bonds", "180(1)", _BOTH, tables.COVERED_SPREADS
    ),
    "mortgage_floor": Parameter("Least loss on a mortgage", "192(4)", _BOTH, 0.0),
    "defaulted_loan_floor": Parameter("Defaulted loans have spread risk", "176", _BOTH, None),
}

_FROM_2027 = {
    "rate_shocks": Parameter(
        "Interest rate shocks, of which EIOPA's workbook confirms six maturities", "166, 167",
        (PACKAGE,), tables.RATE_SHOCKS_2027,
    ),
    "ufr_shock": Parameter("Shock to the UFR", "166, 167", (PACKAGE, WORKBOOK), 0.0015),
    "rate_floor": Parameter(
        "Floor of the final curve, by maturity; the package floors earlier", "167", (WORKBOOK,),
        ((7, -0.0125), (20, -0.00893)),
    ),
    "falling_rate_correlations": Parameter(
        "Correlations with falling rates", "164", _BOTH,
        (("interest", "equity", 0.5), ("interest", "property", 0.5), ("interest", "spread", 0.25)),
    ),
    "symmetric_corridor": Parameter("Limit of the symmetric adjustment", "172(4)", _BOTH, 0.13),
    "pegged_currency_shocks": Parameter(
        "Shocks to pegged currencies are taken to stay as they were", "188(5)", _NO_SOURCE, _PEGS
    ),
    "covered_spreads": Parameter(
        "Spread shocks of covered bonds are taken to stay as they were", "180(1)", _NO_SOURCE,
        tables.COVERED_SPREADS,
    ),
    "mortgage_floor": Parameter("Least loss on a mortgage", "192(4)", (PACKAGE,), 0.05),
    "defaulted_loan_floor": Parameter(
        "Least loss on a defaulted or forborne loan", "192(4a), 202", (PACKAGE,), 0.36
    ),
}
# fmt: on

RULES = {
    "2016": Rules("2016", _UNCHANGED | _UNTIL_2027),
    "2027": Rules("2027", _UNCHANGED | _FROM_2027),
}
