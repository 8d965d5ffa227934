"""A company's risk drivers, as one of its books sees them."""

from dataclasses import replace

from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect, kind_of


def seen_from(driver: Driver, currency: str, domestic: str) -> Driver:
    """The driver for a book whose own `currency` is the one that needs no name.

    An exchange rate keeps its name, since it is a price in the `domestic` currency.
    """
    has_economy = "economy" in kind_of(driver).effect.allows or driver.va_response
    if not has_economy or has_effect(driver, effects.ExchangeRateLevel):
        return driver
    economy = driver.economy or domestic
    return replace(driver, economy="" if economy == currency else economy)


def for_book(driver: Driver, book: str, currency: str, domestic: str) -> Driver:
    """The same, and without any effect where the driver is for other books."""
    if driver.books and book not in driver.books:
        return Driver(driver.name, "other", driver.low, driver.high, driver.base)
    return seen_from(driver, currency, domestic)
