"""How a company's books, its drivers and its other sections must agree."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from pydantic_core import PydanticCustomError

from ownfunds.configs.base import refusal, require_distinct, require_known, within
from ownfunds.configs.capital import Capital
from ownfunds.configs.drivers import RiskDriver, check_distinct_risks
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.base import BookConfig
from ownfunds.core.capital.standard.partial import risk_of
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect

Books = Mapping[str, BookConfig]


def markets_of(book: BookConfig, markets: Markets) -> Markets:
    """The markets as that book sees them, with its own currency as the domestic one."""
    return replace(markets, currency=book.currency or markets.currency)


def check_books(books: Books, keys: Mapping[str, str], markets: Markets) -> None:
    """`keys` has each book's place in the configuration."""
    require_distinct("books", books)
    for name, book in books.items():
        with _placed(keys[name]):
            code = book.currency or markets.currency
            require_known("economy", code, markets.economies, "book", "currency")
            book.check(markets_of(book, markets))
            if code != markets.currency:
                book.check_foreign()


def acted_on(driver: RiskDriver, books: Books) -> dict[str, BookConfig]:
    """The books that the driver is for, and that have any of its products."""
    return {
        name: book
        for name, book in books.items()
        if name in (driver.books or [name])
        if not driver.products or {*driver.products} & {*book.parameters_by_product()}
    }


def for_products_of(driver: RiskDriver, book: BookConfig) -> RiskDriver:
    """The driver with only those of its products that the book has."""
    products = [name for name in driver.products or () if name in book.parameters_by_product()]
    return driver.model_copy(update={"products": tuple(products) or None})


def check_drivers(
    drivers: Mapping[str, RiskDriver], markets: Markets, books: Books, has_assets: bool
) -> None:
    for name, driver in drivers.items():
        with within(name):
            _check_driver(driver, markets, books, has_assets)
    check_distinct_risks(drivers, markets)
    for name, book in books.items():
        if book.currency not in (None, markets.currency) and book.fund_bond_terms():
            _require_bond_fund_driver(name, book, drivers)


def check_partial_model(drivers: Mapping[str, RiskDriver], capital: Capital) -> None:
    """For an internal model beside the standard formula."""
    with within("capital"):
        if capital.regime != "solvency-ii":
            raise refusal("Beside the standard formula, this must be the 99.5% value at risk.")
        for key in ("risks_not_modelled", "defaults"):
            if getattr(capital, key):
                raise refusal("The standard formula covers the other risks. Remove this.", key)
        if capital.other_losses:
            message = "The standard formula covers the other risks. Remove these columns."
            raise refusal(message, "draws_file", "losses")
    for name, driver in drivers.items():
        if not driver.sub_module and not risk_of(driver, "", kills_more=False):
            message = "This key is missing. Name the standard charge that this driver replaces."
            raise refusal(message, "risk_drivers", name, "sub_module")


def _check_driver(driver: RiskDriver, markets: Markets, books: Books, has_assets: bool) -> None:
    for name in driver.books or ():
        require_known("book", name, books, "books")
    chosen = [book for name, book in books.items() if name in (driver.books or [name])]
    products = dict.fromkeys(name for book in chosen for name in book.parameters_by_product())
    for product in driver.products or ():
        require_known("product", product, products, "products")
    reached = list(acted_on(driver, books).values())
    applying = [book for book in reached if has_effect(driver, *book.effects())]
    for book in reached if driver.books else applying or reached[:1]:
        for_products_of(driver, book).check(markets, book, has_assets)
    if len({for_products_of(driver, book).base_in(markets, book) for book in applying}) > 1:
        raise refusal("The books' values differ. Name one under `books`.", "parameter")
    is_foreign = any(book.currency not in (None, markets.currency) for book in reached)
    if driver.is_implied and is_foreign:
        raise refusal("It follows the domestic curve. Name the domestic books.", "books")


def _require_bond_fund_driver(
    name: str, book: BookConfig, drivers: Mapping[str, RiskDriver]
) -> None:
    """The run would otherwise move that book's curve, and leave its bond funds as they are."""
    of_funds = [d for d in drivers.values() if has_effect(d, effects.BondFundLevel)]
    if not any(name in (driver.books or [name]) for driver in of_funds):
        for key, driver in drivers.items():
            if has_effect(driver, effects.CurveMove) and driver.economy == book.currency:
                message = f"The book {name} has bond funds. Give them a bond-fund-return too."
                raise refusal(message, key)


@contextmanager
def _placed(key: str) -> Iterator[None]:
    """A book's own checks take it for the `book`."""
    try:
        yield
    except PydanticCustomError as error:
        details = error.context or {}
        first, *rest = details["key"] or ("book",)
        place = key.split(".") if first == "book" else [first]
        raise refusal(details["message"].replace("book.", f"{key}."), *place, *rest) from None
