"""S.02.01, the balance sheet. Its totals add up its rows, and the excess is the run's own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ownfunds.core.assets.credit import GOVERNMENT
from ownfunds.core.assets.kinds import DEBT, DERIVATIVES
from ownfunds.core.capital.standard import treatments
from ownfunds.core.capital.standard.company import OTHER_LIFE, UNIT_LINKED, WITH_PROFIT
from ownfunds.tasks.templates.cells import Amount, Block, Line, Template
from ownfunds.tasks.templates.figures import Figures

_COLUMNS = {"C0010": "Solvency II value", "C0020": "Statutory accounts value"}
_ASSETS = {
    "R0030": "Intangible assets",
    "R0040": "Deferred tax assets",
    "R0060": "Property for own use",
    "R0070": "Investments, without unit-linked assets",
    "R0080": "Property, other than for own use",
    "R0090": "Participations",
    "R0100": "Equities",
    "R0110": "Equities: listed",
    "R0120": "Equities: unlisted",
    "R0130": "Bonds",
    "R0140": "Bonds: government",
    "R0150": "Bonds: corporate",
    "R0160": "Bonds: structured notes",
    "R0170": "Bonds: collateralised securities",
    "R0180": "Investment funds",
    "R0190": "Derivatives",
    "R0200": "Deposits other than cash equivalents",
    "R0210": "Other investments",
    "R0220": "Assets held for unit-linked contracts",
    "R0230": "Loans and mortgages",
    "R0270": "Reinsurance recoverables",
    "R0310": "Recoverables: life and health, without unit-linked",
    "R0330": "Recoverables: life, without health and unit-linked",
    "R0340": "Recoverables: unit-linked",
    "R0360": "Insurance and intermediaries receivables",
    "R0370": "Reinsurance receivables",
    "R0380": "Trade receivables",
    "R0410": "Cash and cash equivalents",
    "R0420": "Other assets",
    "R0500": "Total assets",
}
_LIABILITIES = {
    "R0510": "Technical provisions: non-life",
    "R0600": "Technical provisions: life and health, without unit-linked",
    "R0610": "Technical provisions: health",
    "R0650": "Technical provisions: life, without health and unit-linked",
    "R0660": "Life: calculated as a whole",
    "R0670": "Life: best estimate",
    "R0680": "Life: risk margin",
    "R0690": "Technical provisions: unit-linked",
    "R0700": "Unit-linked: calculated as a whole",
    "R0710": "Unit-linked: best estimate",
    "R0720": "Unit-linked: risk margin",
    "R0780": "Deferred tax liabilities",
    "R0790": "Derivatives",
    "R0820": "Insurance and intermediaries payables",
    "R0830": "Reinsurance payables",
    "R0840": "Trade payables",
    "R0850": "Subordinated liabilities",
    "R0860": "Subordinated liabilities: not in basic own funds",
    "R0870": "Subordinated liabilities: in basic own funds",
    "R0880": "Other liabilities",
    "R0900": "Total liabilities",
    "R1000": "Excess of assets over liabilities",
}
_SUMS = {  # each comes after the sums that it adds up
    "R0130": "R0140 R0150 R0160 R0170",
    "R0070": "R0080 R0090 R0100 R0130 R0180 R0190 R0200 R0210",
    "R0310": "R0330",
    "R0270": "R0310 R0340",
    "R0500": "R0030 R0040 R0060 R0070 R0220 R0230 R0270 R0360 R0370 R0380 R0410 R0420",
    "R0650": "R0660 R0670 R0680",
    "R0600": "R0610 R0650",
    "R0690": "R0700 R0710 R0720",
    "R0850": "R0860 R0870",
    "R0900": "R0510 R0600 R0690 R0780 R0790 R0820 R0830 R0840 R0850 R0880",
}
_TOTALS = ("R0070", "R0500", "R0900", "R1000")
_NOT_IN_ACCOUNTS = ("R0660", "R0670", "R0680", "R0700", "R0710", "R0720")
_OF_HOLDINGS = ("R0080", "R0090", "R0100", "R0140", "R0150", "R0180", "R0190", "R0230", "R0410")


def balance_sheet(figures: Figures) -> Template:
    """A row that gets no amount here is not modelled."""
    amounts = _investments(figures) | _other_assets(figures) | _liabilities(figures)
    for total, rows in _SUMS.items():
        amounts[total] = sum(amounts.get(row) or 0.0 for row in rows.split())
    amounts["R1000"] = figures.today.excess_of_assets
    blocks = [
        Block(title, _COLUMNS, [_line(row, label, amounts.get(row)) for row, label in rows.items()])
        for title, rows in (("Assets", _ASSETS), ("Liabilities", _LIABILITIES))
    ]
    return Template("S.02.01", "Balance sheet", blocks, list(_notes(figures)))


def _line(row: str, label: str, amount: Amount) -> Line:
    cells = {"C0010": amount} if row in _NOT_IN_ACCOUNTS else {"C0010": amount, "C0020": None}
    return Line(row, label, cells, "total" if row in _TOTALS else "item")


def _rows_of(holdings: pd.DataFrame) -> pd.Series:
    """Each holding's row. The first that fits counts, and a fund is not looked through here."""
    kind, treatment = holdings["kind"], holdings["treatment"]
    of_state = treatment.isin([treatments.EXEMPT, treatments.SOVEREIGN])
    fits = {
        "R0180": (kind == "fund") | (holdings.get("held_through", "") != ""),
        "R0080": kind == "property",
        "R0090": (kind == "equity") & treatment.isin(["strategic", "strategic-type-2"]),
        "R0100": kind == "equity",
        "R0230": (kind == "loan") | (treatment == treatments.MORTGAGE),
        "R0140": kind.isin(DEBT) & (of_state | (holdings["sector"] == GOVERNMENT)),
        "R0150": kind.isin(DEBT),
        "R0790": kind.isin(DERIVATIVES) & (holdings["value"] < 0),
        "R0190": kind.isin(DERIVATIVES),
        "R0410": kind == "cash",
    }
    conditions = [np.asarray(fit, bool) for fit in fits.values()]
    return pd.Series(np.select(conditions, list(fits), ""), holdings.index)


def _investments(figures: Figures) -> dict[str, Amount]:
    rows = _rows_of(figures.holdings)
    amounts: dict[str, Amount] = {row: figures.value_of(rows == row) for row in _OF_HOLDINGS}
    amounts["R0210"] = figures.other_investments.sum()
    amounts["R0790"] = -figures.value_of(rows == "R0790")
    # Equity of type 1 is listed. Any other may be listed or not.
    of_equities = figures.holdings["treatment"][rows == "R0100"]
    if of_equities.isin(treatments.BY_STRESS["equity.type-1"]).all():
        amounts |= {"R0110": amounts["R0100"], "R0120": 0.0}
    return amounts


def _other_assets(figures: Figures) -> dict[str, Amount]:
    company, accounts = figures.company, figures.company.accounts
    return {
        "R0030": accounts.intangibles,
        "R0040": figures.if_taxed(figures.today.tax_asset),
        "R0220": company.total("unit_funds"),
        "R0330": company.total("recoverables", WITH_PROFIT, OTHER_LIFE),
        "R0340": company.total("recoverables", UNIT_LINKED),
        "R0360": accounts.receivables + accounts.overdue_receivables,
        "R0420": accounts.other_assets,
    }


def _liabilities(figures: Figures) -> dict[str, Amount]:
    today, company = figures.today, figures.company
    return {
        "R0660": 0.0,
        "R0670": company.best_estimate(WITH_PROFIT, OTHER_LIFE),
        "R0680": today.margin_of(WITH_PROFIT, OTHER_LIFE),
        "R0700": 0.0,
        "R0710": company.best_estimate(UNIT_LINKED),
        "R0720": today.margin_of(UNIT_LINKED),
        "R0780": figures.if_taxed(today.tax_liability),
        "R0870": company.accounts.subordinated,
        "R0880": company.accounts.other_liabilities,
    }


def _notes(figures: Figures) -> Iterator[str]:
    yield "An amount that the configuration's `balance_sheet` does not give is shown as zero."
    yield "R0420 and R0880 hold all other assets and liabilities, since the run cannot split them."
    if figures.company.total("unit_funds"):
        yield "Unit-linked funds are in the best estimate. Nothing is calculated as a whole."
    if figures.company.total("recoverables"):
        yield "Recoverables are not adjusted for the reinsurers' expected default."
    if figures.other_investments.any():
        yield "R0210 holds the assets that your own model gives."
    is_netted = ~_rows_of(figures.holdings).isin(["R0180", "R0790"])
    if (is_netted & (figures.holdings["value"] < 0)).any():
        yield "Short positions and overdrafts are deducted from the assets of their kind."
