"""Holdings as the step `assets` stores them: priced, and with their flows."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.market import AssetMarket
from ownfunds.core.assets.portfolio import Portfolio
from ownfunds.core.curves.curve import Curve
from ownfunds.core.orsa.later_assets import LaterAssets
from ownfunds.core.risk.drivers import base_point
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.tasks.artefacts.drivers import load_drivers, load_points
from ownfunds.tasks.engine.context import Context

READS = ("assets/*",)
MARKET = "assets/market.json"
LIABILITIES = "project/liabilities.json"  # their `flows` and `rate_risk`, to set beside these
# Each part has a table of `holdings` and one of `flows`.
OUTSIDE = "assets/outside."  # of any model, and valued exactly
INSIDE = "assets/fund."  # a participating fund's own


def table_name(key: str) -> str:
    """Of the clean table that the step `inputs` makes of the file under that key."""
    names = {"book.assets": "assets.parquet", "assets": "company_assets.parquet"}
    return names.get(key, f"{key}.parquet")


def market_document(market: AssetMarket) -> dict[str, Any]:
    curves = [
        {"currency": code, "is_real": real, "terms": curve.terms, "rates": curve.zero_rates}
        for (code, real), curve in market.curves.items()
    ]
    return {"currency": market.currency, "spots": dict(market.spots), "curves": curves}


def load_tables(context: Context, *parts: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The holdings and flows of those of the parts that the run has, which must be some."""
    holdings, flows = (
        pd.concat(
            [context.table(f"{p}{name}.parquet") for p in parts if has_part(context, p)],
            ignore_index=True,
        )
        for name in ("holdings", "flows")
    )
    return holdings.set_index("holding"), flows


def has_part(context: Context, *parts: str) -> bool:
    return context.has(*(f"{part}holdings.parquet" for part in parts))


def load_portfolio(context: Context, *parts: str) -> Portfolio | None:
    """None if the run has no holdings in these parts."""
    if not has_part(context, *parts):
        return None
    stored = context.document(MARKET)
    curves = {
        (curve["currency"], curve["is_real"]): Curve(
            np.array(curve["terms"]), np.array(curve["rates"])
        )
        for curve in stored["curves"]
    }
    market = AssetMarket(stored["currency"], curves, stored["spots"])
    return Portfolio(*load_tables(context, *parts), market)


def load_exact(context: Context) -> Callable[[Floats], Floats] | None:
    """The outside holdings' value [point] at driver values [point, driver], for capital."""
    if (portfolio := load_portfolio(context, OUTSIDE)) is None:
        return None
    drivers = load_drivers(context)
    stored = context.document(MARKET)
    if months := stored["horizon_months"]:
        return LaterAssets(
            portfolio, drivers, {}, stored["steps_per_year"], months / 12
        ).over_horizon
    return lambda points: portfolio.value(shocks_at(drivers, points))


def at_fitting_points(context: Context) -> Floats | None:
    """The outside holdings' value at the base, and then at each fitting point."""
    if (exact := load_exact(context)) is None:
        return None
    return exact(np.vstack([base_point(load_drivers(context)), load_points(context)]))
