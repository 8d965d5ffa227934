"""Refusals that need several sections at once. Nothing here changes a value."""

from typing import TYPE_CHECKING

from ownfunds.configs.base import Correlations, refusal
from ownfunds.configs.risk import RiskDriver
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.rng.correlation import correlation_matrix

if TYPE_CHECKING:
    from ownfunds.configs.schema import Config

_MOST_PATHS = 1 << 26


def check(config: "Config") -> None:
    if list(config.economies) != [config.currency]:
        message = f"Give one economy, named {config.currency} like the currency."
        raise refusal(message, "economies")
    _correlations(config.factors, config.scenarios.correlations, "scenarios")
    _products(config)
    _waivers(config)
    for name, driver in config.drivers.items():
        _driver(config, name, driver)
    if config.drivers:
        _budget(config)
    if capital := config.capital_in_force:
        drawn = [name for name, driver in config.drivers.items() if _is_drawn(config, name, driver)]
        _correlations(drawn, capital.correlations, "capital")


def _correlations(names: list[str], pairs: Correlations, section: str) -> None:
    try:
        correlation_matrix(names, pairs)
    except InputError as error:
        raise refusal(str(error), section, "correlations") from None


def _waivers(config: "Config") -> None:
    for gate in config.waivers:
        if gate.startswith("inputs."):
            raise refusal("Bad input cannot be waived. Correct the file.", "waivers", gate)


def _index(config: "Config", name: str | None, *key: str) -> None:
    if name not in (indices := config.economy.indices):
        raise refusal(f"There is no index '{name}'. {suggest(str(name), indices)}", *key, "index")


def _products(config: "Config") -> None:
    for name, product in config.products.items():
        key = ("book", "products", name)
        _index(config, product.index, *key)
        if product.bond_term * config.scenarios.steps_per_year < 1 - 1e-9:
            raise refusal("The bond must last for at least one time step.", *key, "bond_term")


def _driver(config: "Config", name: str, driver: RiskDriver) -> None:
    key = ("risk_drivers", name)
    if driver.index is not None:
        _index(config, driver.index, *key)
    base = config.base_value(driver)
    if not driver.range[0] <= base <= driver.range[1]:
        raise refusal(f"The range must include the base value, {base:g}.", *key, "range")
    if driver.kind == "index-volatility" and base == 0:
        raise refusal("An index without volatility cannot be rescaled to another.", *key)
    if driver.kind == "curve-component" and config.economy.curve_history is None:
        raise refusal(f"This needs `curve_history` in economies.{config.currency}.", *key, "kind")
    meaning = (driver.kind, driver.index, driver.component)
    twin = next(n for n, d in config.drivers.items() if (d.kind, d.index, d.component) == meaning)
    if twin != name:
        raise refusal(f"This is the same risk as '{twin}'. Remove one of them.", *key)


def _is_drawn(config: "Config", name: str, driver: RiskDriver) -> bool:
    """False for a driver that follows the curve."""
    key, marginal = ("risk_drivers", name, "real_world"), driver.real_world
    if marginal is None:
        raise refusal("This key is missing, and capital needs it for every driver.", *key)
    if marginal.quantile is not None and marginal.value is not None:
        base = config.base_value(driver)
        if (marginal.value - base) * (marginal.quantile - 0.5) <= 0:
            side = "above" if marginal.quantile > 0.5 else "below"
            message = f"At the quantile {marginal.quantile:g} it must be {side} the base, {base:g}."
            raise refusal(message, *key, "value")
        return True
    if not any(other.kind.startswith("curve-") for other in config.drivers.values()):
        raise refusal("An implied return needs a curve driver to follow.", *key)
    if marginal.term is None and len({p.bond_term for p in config.products.values()}) > 1:
        raise refusal("The products' bond terms differ. Write {implied: true, term: YEARS}.", *key)
    return False


def _budget(config: "Config") -> None:
    proxy, count = config.proxy, config.scenarios.count
    if proxy.inner > count:
        raise refusal(f"{proxy.inner} is more than the {count} scenarios.", "proxy", "inner")
    if proxy.outer < (needed := 20 * (len(config.drivers) + 1)):
        raise refusal(f"{proxy.outer} is too few points. Use {needed} or more.", "proxy", "outer")
    if proxy.outer * proxy.inner > _MOST_PATHS:
        raise refusal(f"outer times inner must be at most {_MOST_PATHS:,}.", "proxy")
