"""Refusals that need several sections at once. Nothing here changes a value."""

from typing import TYPE_CHECKING

from pydantic import ValidationError

from ownfunds.configs.base import Correlations, refusal, require_known
from ownfunds.configs.capital import Capital
from ownfunds.configs.common import RunConfig
from ownfunds.configs.drivers import KINDS, Marginal, RiskDriver
from ownfunds.configs.economy import Economy
from ownfunds.configs.market import CurveSource
from ownfunds.configs.models.participating import FundBook
from ownfunds.configs.nested import Nested
from ownfunds.configs.own_models import ExternalModel, OwnModel
from ownfunds.core.errors import InputError
from ownfunds.core.rng.correlation import correlation_matrix

if TYPE_CHECKING:
    from ownfunds.configs.schema import Config, FileConfig

_MOST_PATHS = 1 << 26
_TARGETS = ("bel", "pvfp", "own_funds", "claims", "expenses", "charges_kept")
_FUND_TARGETS = ("own_funds", "bel", "pvfp", "assets", "tax", "expenses")


def check_model_run(config: "Config") -> None:
    _economies(config)
    if config.book is None and config.drivers:
        raise refusal("This key is missing, and risk drivers need it.", "book")
    for name, product in config.products.items():
        key = ("book", "products", name)
        require_known("index", product.index, config.economy.indices, *key, "index")
        if product.bond_term * config.scenarios.steps_per_year < 1 - 1e-9:
            raise refusal("The bond must last for at least one time step.", *key, "bond_term")
    if isinstance(config.book, FundBook):
        _fund(config, config.book)
    for name, driver in config.drivers.items():
        _model_driver(config, driver, "risk_drivers", name)
    if config.drivers:
        _proxy(config)
    if config.nested:
        _nested(config, config.nested)
    _common(config)


def _economies(config: "Config") -> None:
    if config.currency not in config.economies:
        raise refusal(f"Give an economy named {config.currency}, like the currency.", "economies")
    for code, economy in config.economies.items():
        key, foreign = ("economies", code), code != config.currency
        if foreign != (economy.fx is not None):
            missing = f"This key is missing. Give the price of 1 {code} in {config.currency}."
            raise refusal(missing if foreign else "Only other currencies have this.", *key, "fx")
        _modelled(economy, config.scenarios.file is None, *key)
        curves: dict[tuple[str, ...], CurveSource] = {("curve",): economy.curve}
        curves |= {("real_rates", "curve"): economy.real_rates.curve} if economy.real_rates else {}
        for place, curve in curves.items():
            try:
                if curve.extrapolation:
                    curve.extrapolation.on(config.valuation_date)
            except InputError as error:
                raise refusal(str(error), *key, *place, "extrapolation") from None
        for first, second, _ in config.scenarios.correlations:
            if first != second and sorted((first, second)) in economy.rate_factors(code):
                raise refusal(
                    f"{first} and {second} are independent by construction. The model's own "
                    "parameters set how its rates move together.",
                    *("scenarios", "correlations"),
                )
    _correlations(config.factors, config.scenarios.correlations, "scenarios")


def _modelled(economy: Economy, generated: bool, *key: str) -> None:
    """Models are needed just where the scenarios do not come from a file."""
    models: dict[tuple[str, ...], bool] = {("rates",): economy.rates is not None}
    if economy.real_rates:
        models["real_rates", "volatility"] = economy.real_rates.volatility is not None
    for place, given in models.items():
        if given != generated:
            unused = "The scenarios come from `scenarios.file`. Remove this key."
            raise refusal(unused if given else "This is missing. Add it.", *key, *place)
    for name, lognormal in economy.lognormals.items():
        if lognormal.options and not generated:
            raise refusal(
                "State the file's `volatility` instead.",
                *key,
                *economy.key_of(name).split("."),
                "options",
            )


def _fund(config: "Config", book: FundBook) -> None:
    if config.scenarios.steps_per_year != 1:
        raise refusal(
            "The fund is projected by years, so this must be 1.", "scenarios", "steps_per_year"
        )
    for key in ("equity_index", "property_index"):
        require_known("index", getattr(book, key), config.economy.indices, "book", key)
    if book.foreign_currency:
        require_known(
            "foreign economy",
            book.foreign_currency,
            config.economies.keys() - {config.currency},
            "book",
            "foreign_currency",
        )


def _nested(config: "Config", nested: Nested) -> None:
    if (capital := config.capital_in_force) is None:
        raise refusal("This checks an SCR, so it needs risk drivers with `real_world`.", "nested")
    if (nested.outer or capital.draws) < capital.fewest_draws:
        raise refusal(
            f"This leaves too thin a tail. Use {capital.fewest_draws} or more.", "nested", "outer"
        )
    if (
        isinstance(config.book, ExternalModel)
        and not config.book.command
        and nested.mode != "quantile"
    ):
        raise refusal("A model that the run waits for needs the mode `quantile`.", "nested", "mode")


def check_file_run(config: "FileConfig") -> None:
    if config.fitting and config.proxy_file:
        raise refusal("Give either `fitting` or `proxy_file`.")
    follows = any(driver.is_implied for driver in config.drivers.values())
    for name, driver in config.drivers.items():
        if config.base_value(driver) is None:
            raise refusal(
                "This key is missing. Give the unstressed value.", "risk_drivers", name, "base"
            )
        if follows and driver.kind == "curve-component" and config.curve_history is None:
            raise refusal("An implied return needs `curve_history` for this.", "risk_drivers", name)
    if config.capital and config.capital.horizon_months:
        raise refusal("Only our own models can be aged. Remove this.", "capital", "horizon_months")
    if config.capital and not config.drivers:
        raise refusal("This key is missing, and capital needs it.", "risk_drivers")
    _common(config)


def _common(config: RunConfig) -> None:
    for gate in config.waivers:
        if gate.startswith("inputs."):
            raise refusal("Bad input cannot be waived. Correct the file.", "waivers", gate)
    for name in config.validation.files.keys() & {"own", *(config.proxy.targets or ())}:
        raise refusal("This name is taken. Choose another.", "validation", "files", name)
    if len(set(targets := config.proxy.targets or ())) < len(targets):
        raise refusal("A target is given twice. Remove one.", "proxy", "targets")
    for name, driver in config.ranges.items():
        if driver.range and not driver.range[0] <= (driver.base or 0) <= driver.range[1]:
            message = f"The range must include the base value, {driver.base:g}."
            raise refusal(message, "risk_drivers", name, "range")
    if capital := config.capital_in_force:
        _capital(config, capital)


def _correlations(names: list[str], pairs: Correlations, section: str) -> None:
    try:
        correlation_matrix(names, pairs)
    except InputError as error:
        raise refusal(str(error), section, "correlations") from None


def _model_driver(config: "Config", driver: RiskDriver, *key: str) -> None:
    own, code = isinstance(config.book, OwnModel), driver.economy or config.currency
    if driver.kind == "other" and not own:
        raise refusal(f"Give the driver's kind: {', '.join(list(KINDS)[:-1])}.", *key, "kind")
    if driver.range is None:
        raise refusal("This is missing. Add it.", *key, "range")
    if driver.base is not None and driver.kind != "other":
        raise refusal("The model's own setting is the base. Remove this key.", *key, "base")
    if not config.products and (
        driver.kind == "parameter" or (driver.kind == "bond-fund-return" and not own)
    ):
        raise refusal("This kind applies only to variable annuities.", *key, "kind")
    require_known("economy", code, config.economies, *key, "economy")
    _market_driver(config, driver, config.economies[code], *key)
    for product in driver.products or ():
        require_known("product", product, config.products, *key, "products")
    if driver.kind == "parameter":
        _parameter(config, driver, *key)
    twin = next(name for name, other in config.drivers.items() if _overlap(config, driver, other))
    if twin != key[-1]:
        raise refusal(f"This is the same risk as '{twin}'. Remove one of them.", *key)


def _market_driver(config: "Config", driver: RiskDriver, economy: Economy, *key: str) -> None:
    if driver.index is not None:
        require_known("index", driver.index, economy.indices, *key, "index")
    if driver.kind == "index-volatility" and config.base_value(driver) is None:
        raise refusal("The index has a term structure. Use index-volatility-factor.", *key, "kind")
    if driver.kind.startswith("index-vol") and economy.indices[str(driver.index)].volatility == 0:
        raise refusal("An index without volatility cannot be rescaled to another.", *key)
    if driver.kind == "curve-component" and economy.curve_history is None:
        raise refusal(
            f"This needs `curve_history` in economies.{driver.economy or config.currency}.",
            *key,
            "kind",
        )
    if driver.kind == "exchange-rate" and economy.fx is None:
        raise refusal("Name a foreign currency.", *key, "economy")


def _overlap(config: "Config", first: RiskDriver, second: RiskDriver) -> bool:
    meanings = {
        (
            d.kind.removesuffix("-factor"),
            d.economy or config.currency,
            d.index,
            d.component,
            d.parameter,
        )
        for d in (first, second)
    }
    products = (set(d.products or config.products or [""]) for d in (first, second))
    return first is second or (
        len(meanings) == 1 and first.kind != "other" and bool(set.intersection(*products))
    )


def _parameter(config: "Config", driver: RiskDriver, *key: str) -> None:
    for name in driver.products or config.products:
        product = config.products[name]
        require_known(
            f"parameter of {name} named", driver.parameter, product.parameters(), *key, "parameter"
        )
        if product.parameters()[str(driver.parameter)] != config.base_value(driver):
            raise refusal(
                "The products' values differ. Name one under `products`.", *key, "parameter"
            )
        for end in driver.range or ():
            try:
                product.with_parameter(str(driver.parameter), end)
            except ValidationError as error:
                raise refusal(error.errors()[0]["msg"], *key, "range") from None


def _proxy(config: "Config") -> None:
    proxy, count = config.proxy, config.scenarios.count
    if proxy.inner > count and not config.scenarios.file:
        raise refusal(f"{proxy.inner} is more than the {count} scenarios.", "proxy", "inner")
    if proxy.outer < (needed := 20 * (len(config.drivers) + 1)):
        raise refusal(f"{proxy.outer} is too few points. Use {needed} or more.", "proxy", "outer")
    if proxy.outer * proxy.inner > _MOST_PATHS:
        raise refusal(f"outer times inner must be at most {_MOST_PATHS:,}.", "proxy")
    known = [*_TARGETS, *(f"bel.{product}" for product in config.products)]
    if isinstance(config.book, FundBook):
        known = [*_FUND_TARGETS, *config.alternatives]
    for target in () if isinstance(config.book, OwnModel) else config.targets:
        require_known("target", target, known, "proxy", "targets")


def _capital(config: RunConfig, capital: Capital) -> None:
    drawn = [name for name, driver in config.drivers.items() if not driver.is_implied]
    for name, driver in config.drivers.items():
        key = ("risk_drivers", name, "real_world")
        if driver.real_world and driver.is_implied:
            _implied(config, driver.real_world, *key)
        elif driver.real_world and capital.draws_file:
            raise refusal("The draws come from `capital.draws_file`. Remove this key.", *key)
        elif driver.real_world:
            _marginal(driver, driver.real_world, config.base_value(driver) or 0.0, *key)
        elif not capital.draws_file:
            raise refusal("This key is missing, and capital needs it for every driver.", *key)
    _correlations(drawn, capital.correlations, "capital")
    for name, default in capital.defaults.items():
        require_known(
            "driver", default.driver, config.drivers, "capital", "defaults", name, "driver"
        )
    outside = [*capital.defaults, *(capital.draws_file.losses if capital.draws_file else ())]
    if len({*outside, *config.drivers}) < len(outside) + len(config.drivers):
        raise refusal(
            "Each driver, default and column of losses needs a name of its own.", "capital"
        )


def _marginal(driver: RiskDriver, marginal: Marginal, base: float, *key: str) -> None:
    if marginal.quantile is None or marginal.value is None:
        return
    if (marginal.value - base) * (marginal.quantile - 0.5) <= 0:
        side = "above" if marginal.quantile > 0.5 else "below"
        message = f"At the quantile {marginal.quantile:g} it must be {side} the base, {base:g}."
        raise refusal(message, *key, "value")
    floor = KINDS[driver.kind].floor if marginal.floor is None else marginal.floor
    if marginal.distribution == "lognormal" and (
        floor is None or floor >= min(base, marginal.value)
    ):
        raise refusal(
            "A lognormal needs a `floor` below both the base and the value.", *key, "floor"
        )


def _implied(config: RunConfig, marginal: Marginal, *key: str) -> None:
    if not any(other.kind.startswith("curve-") for other in config.drivers.values()):
        raise refusal("An implied return needs a curve driver to follow.", *key)
    if marginal.term is None and len(config.bond_terms) != 1:
        reason = (
            "The products' bond terms differ"
            if config.bond_terms
            else "The bond's term is not known"
        )
        raise refusal(f"{reason}. Write {{distribution: implied, term: YEARS}}.", *key)
