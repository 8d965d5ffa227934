"""A made-up conventional company, and its standard charges in plain NumPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

MAKEHAM = {"a": 0.0003, "b": 5e-6, "c": 1.115}
PRODUCTS = {
    "TERM": {"benefit": "term", "expense": 50, "commission": 0.05, "lapse": {"base": [0.45, 0.08]}},
    "ENDOWMENT": {
        "benefit": "endowment",
        "expense": 70,
        "surrender_share": 0.9,
        "lapse": {"base": [0.05, 0.03]},
    },
    "ANNUITY": {"benefit": "annuity", "expense": 40},
}
INFLATION = 0.02
PRODUCTS = {name: keys | {"expense_inflation": INFLATION} for name, keys in PRODUCTS.items()}


def policies(count, seed=1):
    """Some are priced to lose, so that each life stress strikes only a part of a product."""
    rng = np.random.default_rng(seed)
    product = rng.choice(list(PRODUCTS), count)
    is_annuity, is_term = product == "ANNUITY", product == "TERM"
    term = rng.choice([10, 15, 20, 30], count)
    assured = rng.integers(20, 90, count) * np.where(is_term, 4000, 1000)
    premium = np.where(is_term, 0.002, 0.85 / term) * assured * rng.uniform(0.4, 1.6, count)
    cells = {"term": term, "sum_assured": assured, "premium": premium.round()}
    return pd.DataFrame({
        "id": [f"P{n}" for n in range(count)],
        "product": product,
        "count": rng.integers(1, 200, count),
        "sex": "M",
        "entry_age": np.where(is_annuity, 65, rng.integers(25, 55, count)),
        "duration_months": rng.integers(0, 12 * term),
        **{name: np.where(is_annuity, np.nan, values) for name, values in cells.items()},
        "annuity": np.where(is_annuity, rng.integers(20, 60, count) * 100, np.nan),
    })  # fmt: skip


def book(file, **more):
    mortality = {"M": {"makeham": MAKEHAM}}
    keys = {"model": "conventional", "policies": file, "mortality": mortality, "products": PRODUCTS}
    return keys | more


def write(folder, tables, rate=0.025, **keys):
    """Each table as NAME.csv, and a configuration with a book for each but `assets`."""
    for name, table in tables.items():
        table.to_csv(Path(folder) / f"{name}.csv", index=False)
    config = {
        "format": 1,
        "name": "made-up",
        "valuation_date": "2025-12-31",
        "currency": "EUR",
        "economies": {"EUR": {"curve": {"flat_rate": rate, "compounding": "annual"}}},
        "books": {name: book(f"{name}.csv") for name in tables if name != "assets"},
        "standard_formula": {
            "symmetric_adjustment": 0.02,
            "earned_premiums": 0,
            "previous_earned_premiums": 0,
        },
    }
    config |= {"assets": "assets.csv"} if "assets" in tables else {}
    path = Path(folder) / "config.yaml"
    path.write_text(yaml.safe_dump(config | keys, sort_keys=False))
    return path


def holdings(*rows):
    """From mappings. Each has an id, and is a state's bond unless it says otherwise."""
    usual = {"kind": "zero", "rating": "AAA", "sector": "government", "issuer": "Germany"}
    return pd.DataFrame([{"id": f"H{n}"} | usual | row for n, row in enumerate(rows)])


def surrender_value(policy, months):
    share = PRODUCTS[policy.product].get("surrender_share", 0)
    return share and share * policy.sum_assured * months / (12 * policy.term)


def flows(policy, deaths=1.0, extra=0.0, lapses=lambda w: w, expenses=1.0, inflation=INFLATION):
    """The net outgo of one model point at each month from today, as docs/conventional.md tells."""
    product, start = PRODUCTS[policy.product], policy.duration_months
    is_annuity = policy.product == "ANNUITY"
    months = np.arange(start, 12 * (131 - policy.entry_age if is_annuity else int(policy.term)))
    since, ages = months - start, policy.entry_age + months // 12
    a, b, c = MAKEHAM.values()
    table = 1 - np.exp(-a - b * c**ages * (c - 1) / np.log(c))
    dying = 1 - (1 - np.minimum(table * deaths + extra * (since < 12), 1)) ** (1 / 12)
    base = np.array(product.get("lapse", {"base": [0.0]})["base"])
    lapsing = 1 - (1 - lapses(base[np.minimum(months // 12, len(base) - 1)])) ** (1 / 12)
    lapsing[-1] = 0
    alive = np.cumprod(np.append(1, (1 - dying) * (1 - lapsing)))[:-1]
    premium = 0 if is_annuity else policy.premium * (1 - product.get("commission", 0))
    at_start = product["expense"] * expenses * (1 + inflation) ** (since // 12) - premium
    at_end = dying * (0 if is_annuity else policy.sum_assured)
    at_end += (1 - dying) * (policy.annuity / 12 if is_annuity else 0)
    at_end += (1 - dying) * lapsing * surrender_value(policy, months + 1)
    at_end[-1] += (1 - dying[-1]) * policy.sum_assured if policy.product == "ENDOWMENT" else 0
    return policy.count * (np.append(alive * at_start / 12, 0) + np.append(0, alive * at_end))


def total_flows(table, **stress):
    return pd.DataFrame([pd.Series(flows(p, **stress)) for p in table.itertuples()]).sum()


def bels(table, annual_rates, **stress):
    """[model point], on annual spot rates for 1 to 150 years."""
    logs = np.append(0, -np.arange(1, 151) * np.log1p(annual_rates))
    outgo = (flows(policy, **stress) for policy in table.itertuples())
    return np.array(
        [f @ np.exp(np.interp(np.arange(len(f)) / 12, range(151), logs)) for f in outgo]
    )


def life_charges(table, rate):
    rates = np.full(150, rate)
    base = bels(table, rates)
    stresses = {
        "mortality": {"deaths": 1.15},
        "longevity": {"deaths": 0.8},
        "catastrophe": {"extra": 0.0015},
        "lapse_up": {"lapses": lambda w: np.minimum(1.5 * w, 1)},
        "lapse_down": {"lapses": lambda w: w - np.minimum(0.5 * w, 0.2)},
    }
    charges = {n: np.maximum(bels(table, rates, **s) - base, 0).sum() for n, s in stresses.items()}
    paid = np.array([p.count * surrender_value(p, p.duration_months) for p in table.itertuples()])
    can_lapse = table["product"] != "ANNUITY"
    assured = (table["count"] * table["sum_assured"]).fillna(0)
    return charges | {
        "lapse_mass": 0.4 * np.maximum(paid - base, 0)[can_lapse].sum(),
        "expense": (bels(table, rates, expenses=1.1, inflation=INFLATION + 0.01) - base).sum(),
        "bel": base.sum(),
        "capital_at_risk": np.maximum(assured - base, 0).sum(),
    }
