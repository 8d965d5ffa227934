"""The cash-flow model, from the configuration's products and the stored tables."""

from collections.abc import Mapping

from ownfunds.configs import book as configured
from ownfunds.configs.schema import Config
from ownfunds.core.esg.series import Series
from ownfunds.core.models.annuity.book import FOR_LIFE, SPOT_TERM, Product
from ownfunds.core.models.annuity.model import AnnuityBook
from ownfunds.core.models.mortality import MortalityTable
from ownfunds.tasks.step import Context

POLICIES, MORTALITY = "inputs/policies.parquet", "inputs/mortality.parquet"


def needed_series(config: Config) -> list[Series]:
    """What the model reads of a scenario set."""
    code, products = config.currency, config.products.values()
    # A fund buys its bond at a step's start and sells it, one step shorter, at the end.
    terms = {
        p.bond_term - shorter
        for p in products
        for shorter in (0, 1 / config.scenarios.steps_per_year)
    }
    terms |= {SPOT_TERM for p in products if p.lapse.dynamic == "rate-spread"}
    indices = sorted({str(product.index) for product in products})
    bonds = [Series(code, "zcb", term) for term in sorted(terms) if term > 1e-9]
    return [Series(code, "deflator"), *bonds, *(Series(code, "index", name=n) for n in indices)]


def load_book(
    context: Context, products: Mapping[str, configured.Product], years: int
) -> AnnuityBook:
    tables = {
        str(sex): MortalityTable(
            f"The mortality table '{sex}'", rows["age"].min(), rows["q"].to_numpy()
        )
        for sex, rows in context.table(MORTALITY).groupby("sex")
    }
    terms = {name: _product(name, product) for name, product in products.items()}
    return AnnuityBook.from_table(context.table(POLICIES), terms, tables, years)


def _product(name: str, product: configured.Product) -> Product:
    return Product(
        name=name,
        guarantee=product.guarantee,
        index=str(product.index),
        bond_term=product.bond_term,
        term=product.term or FOR_LIFE,
        deferral=product.deferral or 0,
        roll_up=product.roll_up,
        ratchet=product.ratchet,
        withdrawal_rate=product.withdrawal_rate or 0.0,
        death_guarantee=product.guarantee == "death" or bool(product.death_guarantee),
        guarantee_charge=product.guarantee_charge,
        fund_charge=product.fund_charge,
        fund_charge_kept=product.fund_charge_kept,
        expense=product.expense,
        expense_inflation=product.expense_inflation,
        base_lapses=product.lapse.base,
        dynamic_lapse=product.lapse.dynamic,
        lapse_floor=product.lapse.floor,
    )
