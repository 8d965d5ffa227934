"""An annuity product as the model takes it."""

from ownfunds.configs.models import variable_annuity as configured
from ownfunds.core.liabilities.variable_annuity.book import FOR_LIFE, Product


def product_of(name: str, product: configured.Product) -> Product:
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
        income_rate=product.income_rate or 0.0,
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
