"""Step `assets`: every holding at its market value, on the basic curves."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from ownfunds.configs.base import Correlations, Section
from ownfunds.configs.drivers import DriverRange
from ownfunds.configs.schema import Config
from ownfunds.core.assets.credit import selected
from ownfunds.core.assets.kinds import DEBT
from ownfunds.core.assets.market import AssetMarket
from ownfunds.core.assets.omissions import unmoved_holdings
from ownfunds.core.assets.pricing import Priced, Pricer, looked_through
from ownfunds.core.errors import InputError, listing
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect
from ownfunds.expectations import assets as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.artefacts import assets as stored
from ownfunds.tasks.artefacts.drivers import resolved_driver
from ownfunds.tasks.artefacts.market import (
    BASIC_RATES,
    RATES,
    VOLATILITIES,
    StoredLognormal,
    load_economies,
    market_of,
    on_curves,
)
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Output, ReportPart, Step

_LEDGER_TOLERANCE = 1e-4
_STRIKE_GAP = 0.05  # of the exchange rate, by which a strike must be nearer to its inverse


class _File(Section):
    name: str
    is_inside: bool  # the model's own
    book: str | None  # in a company: the name of its book, or empty for none
    ledger_total: float | None
    ledger_tolerance: float | None

    @property
    def is_on_branch(self) -> bool:
        return self.is_inside and bool(self.book)


class Settings(Section):
    valuation_date: date
    files: dict[str, _File]  # by configuration key
    lognormals: dict[str, dict[str, StoredLognormal]]
    correlations: Correlations
    drivers: dict[str, DriverRange]
    has_capital: bool
    # Later steps value the holdings over this horizon, if there is one.
    horizon_months: int | None
    steps_per_year: int


def settings(config: Config) -> Settings | None:
    if not config.asset_files:
        return None
    economies = config.markets.domestic_first
    return Settings(
        valuation_date=config.valuation_date,
        files={
            key: _File(
                name=config.files()[key],
                is_inside=key not in config.outside_assets,
                book=config.book_of_assets(key) if config.company else None,
                **file.model_dump(include={"ledger_total", "ledger_tolerance"}),
            )
            for key, file in config.asset_files.items()
        },
        lognormals={code: StoredLognormal.of_economy(e) for code, e in economies.items()},
        correlations=config.scenarios.correlations,
        drivers=config.ranges,
        has_capital=config.capital_in_force is not None and not config.standard_formula,
        horizon_months=config.horizon_months,
        steps_per_year=config.scenarios.steps_per_year,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    pricer = _pricer(settings, context)
    priced: dict[str, Priced] = {}
    horizon = settings.model_dump(include={"horizon_months", "steps_per_year"})
    outputs: dict[str, Output] = {"market.json": stored.market_document(pricer.market) | horizon}
    origins = {"market.json": [name for name in context.inputs if name.startswith("calibrate/")]}
    first = 0
    for key, file in settings.files.items():
        name = _table_name(key, file)
        table = context.table(name)
        if file.book is not None:
            table = table.assign(book=file.book, is_inside=file.is_inside)
        alone = _priced(pricer, table, file.name)
        priced[key] = _numbered(alone, first)
        first += len(table)
        if file.is_on_branch:
            own = _branch_outputs(alone, f"books.{file.book}")
            outputs |= own
            origins |= {output: [name, *origins["market.json"]] for output in own}
    outputs |= _pooled_outputs(settings, priced)
    totals = {key: float(part.holdings["value"].sum()) for key, part in priced.items()}
    holdings = pd.concat([part.holdings for part in priced.values()], ignore_index=True)
    suites = list(_suites(settings, totals, holdings, pricer.market.currency))
    return Outcome(
        outputs, suites, figures={"totals": totals, "holdings": len(holdings)}, origins=origins
    )


def _table_name(key: str, file: _File) -> str:
    if file.is_on_branch:
        return f"inputs.{file.book}/assets.parquet"
    return f"inputs/{stored.table_name(key)}"


def _branch_outputs(priced: Priced, prefix: str) -> dict[str, Output]:
    """One book's own holdings, numbered by themselves so that no other file makes it stale."""
    holdings, flows, _ = _numbered(priced, 0)
    return {f"{prefix}.holdings.parquet": holdings, f"{prefix}.flows.parquet": flows}


def _pooled_outputs(settings: Settings, priced: dict[str, Priced]) -> dict[str, Output]:
    outputs: dict[str, Output] = {}
    for part, is_inside in ((stored.OUTSIDE, False), (stored.INSIDE, True)):
        if some := [priced[k] for k, file in settings.files.items() if file.is_inside == is_inside]:
            name = part.removeprefix("assets/")
            outputs[f"{name}holdings.parquet"] = pd.concat([p.holdings for p in some])
            outputs[f"{name}flows.parquet"] = pd.concat([p.flows for p in some])
    return outputs


def _pricer(settings: Settings, context: Context) -> Pricer:
    economies = load_economies(
        context, settings.lognormals, "basic" if context.has(BASIC_RATES) else None
    )
    models = market_of(economies, settings.correlations)
    spots = {code: economy.spot for code, economy in models.economies.items()}
    market = AssetMarket(models.currency, models.curves, spots)
    return Pricer(market, models, np.datetime64(settings.valuation_date))


def _priced(pricer: Pricer, table: pd.DataFrame, file: str) -> Priced:
    priced = looked_through(pricer(table))
    if priced.faults:
        rows = table["row"]
        raise InputError(
            listing(
                [f"{file}, row {rows[f.holding]}, {f.column}: {f.reason}" for f in priced.faults]
            )
        )
    return priced


def _numbered(priced: Priced, first: int) -> Priced:
    """So that no two files' holdings share a number."""
    holdings, flows, _ = priced
    return Priced(
        holdings.assign(holding=holdings.index + first),
        flows.assign(holding=flows["holding"] + first),
        [],
    )


def _suites(
    settings: Settings, totals: dict[str, float], holdings: pd.DataFrame, currency: str
) -> Iterator[Suite]:
    for key, file in settings.files.items():
        if file.ledger_total is not None:
            tolerance = (
                _LEDGER_TOLERANCE if file.ledger_tolerance is None else file.ledger_tolerance
            )
            yield expect.ledger(key, totals[key], file.ledger_total, tolerance)
    drivers = [resolved_driver(name, section, None) for name, section in settings.drivers.items()]
    is_debt, strikes, spots = (
        holdings["kind"].isin(DEBT),
        holdings["strike"],
        holdings["exchange_rate"],
    )
    is_inverted = (strikes - 1 / spots).abs() < (strikes - spots).abs() - _STRIKE_GAP * spots
    is_stressed = any(has_effect(driver, *effects.CREDIT) for driver in drivers)
    for rows, warning in (
        (is_debt & ~holdings["is_priced"], expect.unpriced),
        (is_debt & (holdings["sector"] == "") & is_stressed, expect.without_sector),
        (holdings.duplicated(["id", "amount"]) & (holdings["amount"] != 0), expect.repeated),
        (
            (holdings["kind"] == "currency-forward") & ~holdings["is_priced"] & is_inverted,
            expect.inverted_strikes,
        ),
    ):
        if rows.any():
            yield warning(holdings[rows])
    for driver in (d for d in drivers if has_effect(d, *effects.CREDIT)):
        if not selected(holdings, driver.ratings, driver.sectors).any():
            held = holdings[holdings["kind"].isin(DEBT)]
            groups = sorted(
                {f"{r} {s}".strip() for r, s in zip(held["rating"], held["sector"], strict=True)}
            )
            raise InputError(
                f"risk_drivers.{driver.name}: It acts on no bond or loan. Check its `ratings` and "
                f"`sectors`, or remove it. The run holds: {', '.join(groups) or 'no debt'}."
            )
    if settings.has_capital and (unmoved := unmoved_holdings(holdings, drivers, currency)):
        yield expect.unmoved(unmoved)


STEP = Step(
    "assets",
    settings,
    ("inputs/*assets.parquet", RATES, VOLATILITIES, BASIC_RATES, on_curves(VOLATILITIES, "basic")),
    compute,
    optional=True,
    report=ReportPart("ownfunds.tasks.report.sections.assets", (*stored.READS, stored.LIABILITIES)),
)
