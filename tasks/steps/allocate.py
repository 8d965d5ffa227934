"""Step `allocate`: a company's modelled capital, by book and product, and by sub-module."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.assets.portfolio import Portfolio
from ownfunds.core.capital.allocation import Allocation, OwnFunds, fitted_parts
from ownfunds.core.capital.standard.company import HOLDINGS, label_of
from ownfunds.core.capital.standard.partial import Modelled, risk_of
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.tasks.artefacts import assets, capital
from ownfunds.tasks.artefacts.company import PARTS
from ownfunds.tasks.artefacts.drivers import POINTS, load_drivers, load_points
from ownfunds.tasks.artefacts.proxy import CONTROLS, load_proxy
from ownfunds.tasks.artefacts.stresses import MarketSettings
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step

_TERM = 10.0  # years: that by which modelled rates count as rising or falling


class Settings(Section):
    capital: capital.CapitalSettings
    currency: str
    # Only beside the standard formula:
    indices: list[tuple[str, str, str]] | None  # with their currencies and treatments
    sub_modules: dict[str, str]  # of the drivers that name one


def settings(config: Config) -> Settings | None:
    if (section := capital.CapitalSettings.of(config)) is None:
        return None
    indices = None
    if config.standard_formula:
        treatments = MarketSettings.of(config, config.standard_formula).treatments
        indices = [(*key, treatment) for key, treatment in treatments.items()]
    return Settings(
        capital=section,
        currency=config.currency,
        indices=indices,
        sub_modules={name: d.sub_module for name, d in config.drivers.items() if d.sub_module},
    )


def compute(settings: Settings, context: Context) -> Outcome:
    proxy = load_proxy(context)
    values = {name: column.to_numpy() for name, column in context.table(PARTS).items()}
    points = load_points(context)
    controls = context.table(*CONTROLS).to_numpy(float)
    controls = controls.reshape(len(points), controls.shape[1])
    parts = fitted_parts(proxy.targets["own_funds"], points, controls, values)
    allocation = Allocation(
        settings.capital.requirement(context, proxy), parts | _holdings(context)
    )
    document: dict[str, Any] = {"shares": allocation.shares()}
    if settings.indices is not None:
        modelled = _by_sub_module(settings, allocation)
        document["sub_modules"] = {risk: model._asdict() for risk, model in modelled.items()}
    return Outcome({"allocation.json": document}, figures={"shares": document["shares"]})


def _holdings(context: Context) -> dict[str, OwnFunds]:
    """Those outside the models, by book. They are valued exactly."""
    if (whole := assets.load_portfolio(context, assets.OUTSIDE)) is None:
        return {}
    drivers = load_drivers(context)

    def exact(rows: Any) -> OwnFunds:
        own = Portfolio(rows, whole.flows[whole.flows["holding"].isin(rows.index)], whole.market)
        return lambda points: own.value(shocks_at(drivers, points))

    return {label_of(book, HOLDINGS): exact(rows) for book, rows in whole.holdings.groupby("book")}


def _by_sub_module(settings: Settings, allocation: Allocation) -> dict[str, Modelled]:
    world = allocation.requirement.world
    treatments = {(code, name): kind for code, name, kind in settings.indices or ()}
    groups: dict[str, list[str]] = {}
    for driver in (driver for driver in world.drivers if driver.name in world.risks):
        risk = settings.sub_modules.get(driver.name) or _risk(
            driver, allocation, treatments, settings
        )
        groups.setdefault(risk, []).append(driver.name)
    modelled = {}
    for risk, names in groups.items():
        alone = allocation.only(names)
        change = shocks_at(world.drivers, alone.deciding_draws).log_discount_change(
            np.array([_TERM])
        )
        shares = alone.shares() if alone.requirement.scr > 0 else {}
        modelled[risk] = Modelled(names, shares, rates_rise=bool(change.mean() < 0))
    return modelled


def _risk(
    driver: Driver,
    allocation: Allocation,
    treatments: Mapping[tuple[str, str], str],
    settings: Settings,
) -> str:
    column = allocation.requirement.world.column(driver.name)
    rises = allocation.only([driver.name]).deciding_draws[:, column].mean() > driver.base
    kills_more = bool(rises) != (driver.kind == "longevity-trend")
    treatment = treatments.get((driver.economy or settings.currency, driver.index), "")
    return str(risk_of(driver, treatment, kills_more))


STEP = Step(
    "allocate",
    settings,
    (*capital.READS, POINTS[0], CONTROLS[0], PARTS),
    compute,
    gates=("scr",),
    optional=True,
    report=ReportPart("ownfunds.tasks.report.sections.allocate"),
)
