"""What a stored configuration tells of whether a correction can affect its run.

A manifest stores the earlier names of renamed keys, and so those are used here.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any

Settings = Mapping[str, Any]  # a run's configuration by dotted key, without what is not set
_AMENDMENT = date(2027, 1, 30)


def has_section(settings: Settings, section: str) -> bool:
    return any(key.startswith(f"{section}.") for key in settings)


def is_fund(settings: Settings) -> bool:
    return settings.get("book.model") == "participating-fund"


def is_adjusted(settings: Settings) -> bool:
    return any(v for k, v in settings.items() if k.endswith((".with_va", ".volatility_adjustment")))


def has_options(settings: Settings) -> bool:
    return any(".indices." in key and key.endswith(".options.file") for key in settings)


def has_lapsing_withdrawals(settings: Settings) -> bool:
    return any(
        any(settings.get(f"{product}.lapse.base", ()))
        or settings.get(f"{product}.lapse.floor")
        or settings.get(f"{product}.lapse.dynamic", "none") != "none"
        or "parameter" in driver_kinds(settings)
        for product, _, field in (key.rpartition(".") for key in settings)
        if field == "guarantee" and settings[f"{product}.guarantee"] in ("withdrawal", "income")
    )


def driver_kinds(settings: Settings) -> set[str]:
    return {v for k, v in settings.items() if k.startswith("risk_drivers.") and k.endswith(".kind")}


def is_swiss(settings: Settings) -> bool:
    return (settings.get("capital.measure"), settings.get("capital.level")) == ("es", 0.99)


def took_amendment(settings: Settings, years: int = 0) -> bool:
    """Whether the date chose the rule of 2027, so many years after the valuation date."""
    if "capital.risk_margin.rule" in settings or "valuation_date" not in settings:
        return False
    if all(f"capital.risk_margin.{key}" in settings for key in ("cost_of_capital", "taper")):
        return False
    day = date.fromisoformat(settings["valuation_date"])
    return (day.year + years, day.month, day.day) >= _AMENDMENT.timetuple()[:3]


def took_smoothing_point(settings: Settings) -> bool:
    """Whether the date chose that extrapolation for a curve."""
    is_amended = date.fromisoformat(settings.get("valuation_date", "2000-01-01")) >= _AMENDMENT
    curves = {key.partition(".extrapolation.")[0] for key in settings if ".extrapolation." in key}
    return is_amended and any(f"{c}.extrapolation.method" not in settings for c in curves)


def plans_past_amendment(settings: Settings) -> bool:
    years = settings.get("orsa.years", 0)
    return took_amendment(settings, years) and not took_amendment(settings)
