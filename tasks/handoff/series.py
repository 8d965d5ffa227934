"""What each cash-flow model reads of a scenario set."""

from ownfunds.configs.models.participating import FundBook, FundRules
from ownfunds.configs.models.variable_annuity import Book
from ownfunds.configs.schema import Config
from ownfunds.core.esg.series import Series
from ownfunds.core.liabilities.variable_annuity.book import SPOT_TERM
from ownfunds.tasks.handoff.products import product_of


def needed_series(config: Config) -> list[Series] | None:
    """What the model reads of a scenario set; None for all of it."""
    book, code = config.book, config.currency
    sales = config.orsa and config.orsa.new_business
    watched = [Series(code, "index", name=sales.cut.index)] if sales and sales.cut else []
    if isinstance(book, Book):
        return list(dict.fromkeys(_annuity_series(config, book.assets is not None) + watched))
    if isinstance(book, FundBook):
        return list(dict.fromkeys(_fund_series(book, code) + watched))
    if book is None or book.bond_terms is None:
        return None
    series = []
    for code, economy in config.all_economies.items():
        series += [Series(code, kind) for kind in ("deflator", "cpi")]
        series += [Series(code, "zcb", term) for term in book.bond_terms]
        series += [Series(code, "real_zcb", term) for term in config.scenarios.real_bond_terms]
        series += [
            Series(code, k, name=n) for n in economy.indices for k in ("index", "price_index")
        ]
    return series


def _annuity_series(config: Config, backed: bool) -> list[Series]:
    code, products = config.currency, [product_of(*named) for named in config.products.items()]
    # A fund buys its bond at a step's start and sells it, one step shorter, at the end.
    terms = {
        p.bond_term - shorter
        for p in products
        for shorter in (0, 1 / config.scenarios.steps_per_year)
    }
    terms |= {SPOT_TERM for product in products if product.needs_spot}
    indices = sorted(config.economy.indices if backed else {product.index for product in products})
    bonds = [Series(code, "zcb", term) for term in sorted(terms) if term > 1e-9]
    return [Series(code, "deflator"), *bonds, *(Series(code, "index", name=n) for n in indices)]


def _fund_series(rules: FundRules, currency: str) -> list[Series]:
    codes, terms = (
        filter(None, (currency, rules.foreign_currency)),
        range(1, rules.longest_term + 1),
    )
    indices = [
        Series(currency, "index", name=n) for n in (rules.equity_index, rules.property_index)
    ]
    return [*indices, *(Series(code, "zcb", float(term)) for code in codes for term in terms)]
