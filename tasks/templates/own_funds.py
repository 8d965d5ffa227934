"""S.23.01, own funds, and S.28.01, the MCR."""

from functools import partial

from ownfunds.core.capital.standard.tiers import Tiers
from ownfunds.tasks.templates.cells import Block, Cells, Line, Template, line_in, marked
from ownfunds.tasks.templates.figures import Figures

_COLUMNS = {
    "C0010": "Total",
    "C0020": "Tier 1, unrestricted",
    "C0030": "Tier 1, restricted",
    "C0040": "Tier 2",
    "C0050": "Tier 3",
}
_TOTAL, _UNRESTRICTED, _RESTRICTED, _TIER_2, _TIER_3 = _COLUMNS


def own_funds(figures: Figures) -> Template:
    blocks = [
        Block("Own funds", _COLUMNS, _items(figures) + _cover(figures)),
        Block("Reconciliation reserve", {"C0060": "Value"}, _reconciliation(figures)),
    ]
    note = "Any initial funds and surplus funds are within the reconciliation reserve."
    return Template("S.23.01", "Own funds", blocks, [note])


def _items(figures: Figures) -> list[Line]:
    accounts, basic = figures.company.accounts, figures.today.basic_own_funds
    reserve = basic.unrestricted - accounts.share_capital - accounts.share_premium
    debt = Tiers(0.0, accounts.restricted_tier_1, accounts.tier_2, accounts.tier_3)
    tax_asset = figures.if_taxed(basic.tier_3 - accounts.tier_3)
    ancillary = _by_tier(figures.today.ancillary_own_funds, _UNRESTRICTED, _RESTRICTED)
    return [
        Line("R0010", "Ordinary share capital", _paid_in(accounts.share_capital)),
        Line("R0030", "Share premium", _paid_in(accounts.share_premium)),
        Line("R0040", "Initial funds of a mutual", marked(_TOTAL, _UNRESTRICTED, _TIER_2)),
        Line("R0070", "Surplus funds", marked(_TOTAL, _UNRESTRICTED)),
        Line("R0130", "Reconciliation reserve", {_TOTAL: reserve, _UNRESTRICTED: reserve}),
        Line("R0140", "Subordinated liabilities", _by_tier(debt, _UNRESTRICTED)),
        Line("R0160", "Net deferred tax assets", {_TOTAL: tax_asset, _TIER_3: tax_asset}),
        Line("R0290", "Total basic own funds", _by_tier(basic), "total"),
        Line("R0400", "Total ancillary own funds", ancillary, "total"),
    ]


def _cover(figures: Figures) -> list[Line]:
    today = figures.today
    for_mcr = today.basic_own_funds._replace(tier_3=0.0)
    line = partial(line_in, _TOTAL)
    return [
        Line("R0500", "Available for the SCR", _by_tier(today.available_own_funds)),
        Line("R0510", "Available for the MCR", _by_tier(for_mcr, _TIER_3)),
        Line("R0540", "Eligible for the SCR", _by_tier(today.eligible_for_scr), "total"),
        Line("R0550", "Eligible for the MCR", _by_tier(today.eligible_for_mcr, _TIER_3), "total"),
        line("R0580", "SCR", today.scr),
        line("R0600", "MCR", today.minimum.mcr),
        line("R0620", "Eligible own funds to SCR", today.ratios.get("solvency_ratio"), "ratio"),
        line("R0640", "Eligible own funds to MCR", today.ratios.get("mcr_ratio"), "ratio"),
    ]


def _reconciliation(figures: Figures) -> list[Line]:
    """From the excess of assets, whereas R0130 comes from tier 1. A gate holds them equal."""
    today, accounts = figures.today, figures.company.accounts
    other_items = accounts.share_capital + accounts.share_premium + today.tax_asset
    reserve = today.excess_of_assets - accounts.foreseeable_dividends - other_items
    line = partial(line_in, "C0060")
    return [
        line("R0700", "Excess of assets over liabilities", today.excess_of_assets),
        line("R0710", "Own shares", None),
        line("R0720", "Foreseeable dividends", accounts.foreseeable_dividends),
        line("R0730", "Other basic own fund items", other_items),
        line("R0740", "Adjustment for ring-fenced funds", None),
        line("R0760", "Reconciliation reserve", reserve, "total"),
        line("R0770", "Expected profit in future life premiums", None),
    ]


def _paid_in(amount: float) -> Cells:
    """Capital that is called up and not yet paid would be in tier 2."""
    return {_TOTAL: amount, _UNRESTRICTED: amount, _TIER_2: None}


def _by_tier(tiers: Tiers, *absent: str) -> Cells:
    """With the total, and without the columns that the row lacks."""
    amounts = zip(_COLUMNS, (tiers.total, *tiers), strict=True)
    return {column: amount for column, amount in amounts if column not in absent}


def minimum_capital(figures: Figures) -> Template:
    minimum = figures.today.minimum
    volumes = minimum.volumes
    columns = {"C0040": "Result", "C0050": "Net best estimate", "C0060": "Net capital at risk"}
    linear = [
        line_in("C0040", "R0200", "Linear MCR for life business", minimum.linear, "total"),
        line_in("C0050", "R0210", "With-profit: guaranteed benefits", volumes.guaranteed),
        line_in("C0050", "R0220", "With-profit: discretionary benefits", volumes.discretionary),
        line_in("C0050", "R0230", "Unit-linked", volumes.unit_linked),
        line_in("C0050", "R0240", "Other life", volumes.other),
        line_in("C0060", "R0250", "Capital at risk", volumes.capital_at_risk),
    ]
    line = partial(line_in, "C0070")
    overall = [
        line("R0300", "Linear MCR", minimum.linear),
        line("R0310", "SCR", figures.today.scr),
        line("R0320", "MCR cap", minimum.cap),
        line("R0330", "MCR floor", minimum.floor),
        line("R0340", "Combined MCR", minimum.combined),
        line("R0350", "Absolute floor", minimum.absolute_floor),
        line("R0400", "Minimum Capital Requirement", minimum.mcr, "total"),
    ]
    blocks = [
        Block("Linear formula", columns, linear),
        Block("Overall calculation", {"C0070": "Value"}, overall),
    ]
    note = "Each best estimate is after reinsurance, and is floored at zero."
    return Template("S.28.01", "Minimum Capital Requirement", blocks, [note])
