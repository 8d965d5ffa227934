"""lifelib's BasicTerm_ME, and the same policies and assumptions as one of our books."""

import shutil
import warnings
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd

from ownfunds.core.curves.curve import Curve
from ownfunds.core.liabilities.conventional.product import Product
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.core.rng.grid import Grid
from ownfunds.core.valuation.products.basis import Basis
from ownfunds.core.valuation.products.book import ProductBook

TERM = Product(
    "term",
    expense=60.0,
    expense_inflation=0.01,
    commission=(1.0, 0.0),
    base_lapses=(0.1, 0.08, 0.06, 0.04, 0.02),
)


def basic_term(folder):
    """Its projection, on those of its model points that are in force."""
    source = Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_ME"
    with warnings.catch_warnings(action="ignore"):
        space = modelx.read_model(shutil.copytree(source, Path(folder, "model"))).Projection
    table = space.model_point_table
    months = table["duration_mth"]
    in_force = table[(months > 0) & (months < 12 * table["policy_term"])]
    set_points(space, in_force)
    return space


def set_points(space, table):
    space.model_point.set_formula("lambda: points")
    space.points = table.reset_index(drop=True)


def policies_of(space):
    table = space.model_point()
    months = table["duration_mth"]
    return pd.DataFrame({
        "id": table.index,
        "sex": "all",
        "count": table["policy_count"],
        "age_months": 12 * table["age_at_entry"] + months,
        "duration_months": months,
        "term": table["policy_term"],
        "sum_assured": table["sum_assured"],
        "premium": 12 * space.premium_pp(),
    })  # fmt: skip


def book_of(space, policies):
    rates = space.mort_table
    *select_years, ultimate = rates.columns
    select = {(age, int(n)): q for n in select_years for age, q in rates[n].items()}
    table = MortalityTable("lifelib's", rates.index[0], rates[ultimate].to_numpy(), select)
    # lifelib discounts every month of a year at that year's spot rate.
    months = np.arange(1, 12 * 25)
    spots = space.disc_rate_ann.to_numpy()[months // 12]
    curve = Curve.from_rates(months / 12, spots, "annual")
    segment = TERM.segment_of("term", policies, Basis({"all": table}, Grid(1, 1)))
    return ProductBook({"term": segment}, curve)
