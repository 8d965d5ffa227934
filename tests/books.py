"""The two policies of Hörig, Murray, Phelan and Leitschkis (2013), and markets to value them in."""

from types import SimpleNamespace

import numpy as np

from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.economy import Economy, Lognormal, Market
from ownfunds.core.esg.gaussian import Gaussian
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.libor import Libor
from ownfunds.core.liabilities.mortality import MortalityTable
from ownfunds.core.liabilities.variable_annuity.product import Product
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.stress import Stress
from ownfunds.core.rng.correlation import correlation_matrix
from ownfunds.core.rng.generators import Source
from ownfunds.core.rng.grid import Grid
from ownfunds.core.valuation.compiled.records import AT_STAKE
from ownfunds.core.valuation.executor import Threads
from ownfunds.core.valuation.products import across_paths, uncompiled
from ownfunds.core.valuation.products.basis import Basis
from ownfunds.core.valuation.products.book import ProductBook
from ownfunds.core.valuation.products.on_scenarios import OnScenarios
from ownfunds.core.valuation.products.points import NEVER, Lives, ModelPoints
from ownfunds.core.valuation.valuer import Valuer

from annuity_reference import Policies

SLOPED = Curve.from_rates(
    [1, 2, 5, 10, 20, 40], [-0.004, 0.001, 0.012, 0.021, 0.027, 0.03], "annual"
)
MAKEHAM = MortalityTable.makeham(0.00022, 2.7e-6, 1.124)
IMMORTAL = MortalityTable("", 0, np.zeros(200))
_COMMON = {"index": "equity", "bond_term": 7.0, "expense": 40.0, "expense_inflation": 0.025}
_COMMON |= {"fund_charge": 0.016, "fund_charge_kept": 0.25}
GMAB = Product(
    "accumulation",
    term=10,
    death_guarantee=True,
    guarantee_charge=0.014,
    base_lapses=(0.0, 0.045, 0.06, 0.06, 0.07),
    dynamic_lapse="moneyness",
    lapse_floor=0.02,
    **_COMMON,
)
GMWB = Product(
    "withdrawal",
    deferral=5,
    roll_up=0.025,
    ratchet=True,
    withdrawal_rate=0.035,
    guarantee_charge=0.01,
    base_lapses=(0.01, 0.02, 0.03, 0.04, 0.05),
    dynamic_lapse="rate-spread",
    **_COMMON,
)
DRIVERS = [
    Driver("rates", "curve-shift", -0.0175, 0.0175, 0.0),
    Driver("equity", "index-return", -0.6, 0.6, 0.0, "equity"),
    Driver("equity_volatility", "index-volatility", 0.1, 0.6, 0.25, "equity"),
    Driver("bond_fund", "bond-fund-return", -0.3, 0.3, 0.0),
    Driver("lapse", "lapse-factor", 0.25, 1.75, 1.0),
]


def generator(
    curve=SLOPED,
    years=50,
    per_year=1,
    name="sobol-hybrid",
    seed=1,
    a=0.03,
    sigma=0.01,
    equity=0.25,
    rho=0.0,
):
    economy = Economy(Gaussian(curve, (a,), (sigma,)), {"equity": Lognormal((equity,))})
    market = Market({"EUR": economy}, np.array([[1, rho], [rho, 1]]))
    terms = (7 - 1 / per_year, 7.0, 10.0)
    return Generator.complete(market, Grid(years, per_year), Source(name, seed), terms)


def policy(age=60, share=0.5, fund=1e5, base=1e5, duration=0, years=50, table=MAKEHAM):
    one = [
        np.array([value]) for value in (1.0, duration, float(fund), float(base), float(share), 0)
    ]
    return Policies(*one, table.at(age + np.arange(years))[None])


def annuity_book(segments, per_year=1, **options):
    """The model of {name: (product, policies)}, for scenarios with so many steps a year."""
    return ProductBook({n: _segment(n, *pair, per_year) for n, pair in segments.items()}, **options)


def _segment(name, product, policies, per_year):
    annuitants = [(12 * years, rates) for years, rates in policies.annuitants]
    lives = Lives(policies.life, policies.death_rates.repeat(per_year, axis=1), annuitants)
    columns = {n: getattr(policies, n) for n in ("account_value", "benefit_base", "equity_share")}
    in_force = 12 * policies.duration
    ends = np.full_like(in_force, 12 * product.term if product.term else NEVER)
    points = ModelPoints.of(
        policies.count, in_force, in_force, ends, lives, columns, 12 // per_year
    )
    return product.segment(name, points)


def book_of_rows(product, rows, grid, table=MAKEHAM, curve=None, real_curve=None):
    """The model of one product, with one policy for each row of a frame."""
    rows = rows.assign(id=range(len(rows)), sex="all", count=1.0)
    segment = product.segment_of("product", rows, Basis({"all": table}, grid, real_curve))
    return ProductBook({"product": segment}, curve)


def compiled_flows(product, policies, scenarios, shocks, project=across_paths.project):
    """The formulas' flows, in the form of the reference's."""
    segment = _segment("", product, policies, scenarios.grid.steps_per_year)
    projection = OnScenarios(segment, scenarios, shocks, project, keeps_balances=True)
    flows = {name.replace(" ", "_"): values for name, values in projection.flows.items()}
    funds, lives = projection.balances().values()
    at_stake = projection.totals.closing[AT_STAKE]
    return SimpleNamespace(**flows, funds=funds, in_force=lives, at_stake=at_stake)


def traced_flows(product, policies, scenarios, shocks):
    return compiled_flows(product, policies, scenarios, shocks, uncompiled.project)


def singly(stresses):
    """The base, then each listed value of each driver alone."""
    base, names = [driver.base for driver in DRIVERS], [driver.name for driver in DRIVERS]
    moved = [(names.index(name), value) for name, values in stresses.items() for value in values]
    return np.array([base, *([*base[:n], value, *base[n + 1 :]] for n, value in moved)])


PAPER_POINTS = singly({
    "rates": 0.0175 * np.array([-0.9, -0.6, -0.3, 0.3, 0.6, 0.9]),
    "equity": [-0.5, -0.3, -0.1, 0.1, 0.3, 0.5],
    "equity_volatility": [0.2, 0.2125, 0.225, 0.2375, 0.2625, 0.2875],
    "bond_fund": [-0.25, -0.15, -0.05, 0.05, 0.15, 0.25],
    "lapse": [0.6, 0.75, 0.9, 1.1, 1.25, 1.4],
})  # fmt: skip


def sixteen_factors(rates="g2++", numeraire=None):
    """Three made-up economies, with every kind of model and correlation."""

    def economy(level, indices=(), fx=None):
        curve = Curve.from_rates([1, 5, 20, 60], level + np.array([-8, -4, 2, 0]) / 1000, "annual")
        nominal = Gaussian(curve, (0.03, 0.5), (0.009, 0.008), -0.7)
        if rates == "lmm":
            nominal = Libor(curve, 0.05, 0.06, 0.02, 0.02, 0.2, 0.8)
        real = Gaussian(Curve.flat(level - 0.02, "annual"), (0.0, 0.4), (0.004, 0.005), -0.4)
        return Economy(nominal, dict(indices), real, fx)

    equity = Lognormal((0.15, 0.22, 0.18), (1.0, 3.0, 4.0), dividend_yield=0.03)
    economies = {
        "EUR": economy(0.03, {"equity": equity}),
        "USD": economy(0.04, {"equity": Lognormal((0.16,))}, Lognormal((0.12,), spot=0.85)),
        "GBP": economy(0.005, fx=Lognormal((0.06, 0.1), (2.0, 3.0), spot=1.15)),
    }
    pairs = [("EUR.rates", "USD.rates", 0.4), ("EUR.rates", "GBP.real", 0.2)]
    pairs += [("EUR.rates", "EUR.equity", 0.3), ("EUR.rates2", "GBP.fx", 0.3)]
    pairs += [("USD.fx", f"USD.{name}", 0.3) for name in ("rates", "rates2", "real", "equity")]
    factors = Market(economies, np.eye(0)).factors
    return Market(economies, correlation_matrix(factors, pairs), numeraire)


def valuer_of(model, drivers=(), workers=1, chunk=None):
    return Valuer(model, Stress(drivers), Threads(workers), chunk=chunk)
