# A product of your own: the formulas in formulas.py, from a valuation to the planning period.
# All data is made up, for illustration only.
format: 1
name: own-product
valuation_date: 2025-12-31
currency: EUR
seed: 1

economies:
  EUR:
    curve: {flat_rate: 0.028, compounding: annual}
    rates: {model: hull-white, mean_reversion: 0.05, volatility: 0.008}
    indices:
      equity: {volatility: 0.18}

scenarios: {count: 2048, years: 20, steps_per_year: 1}

book:
  model: formulas
  source: formulas.py
  policies: policies.csv
  assets: assets.csv
  mortality: {makeham: {a: 0.0003, b: 4.0e-6, c: 1.12}}
  market:  # the formulas read this as `market.fund`
    fund: {indices: {equity: 0.5}, bonds: 0.5, bond_term: 7}
  products:
    PLAN:
      terms: {charge: 0.012, lock_in: 0.8, expense: 60}
      expense_inflation: 0.02
      lapse: {base: [0.04]}

risk_drivers:
  rates: {kind: curve-shift, range: [-0.02, 0.02], real_world: {quantile: 0.995, value: 0.012}}
  equity: {kind: index-return, index: equity, range: [-0.55, 0.55], real_world: {quantile: 0.005, value: -0.39}}
  equity_volatility: {kind: index-volatility, index: equity, range: [0.07, 0.32], real_world: {quantile: 0.995, value: 0.25}}
  bond_fund: {kind: bond-fund-return, range: [-0.14, 0.14], real_world: implied}
  lapse: {kind: lapse-factor, range: [0.3, 1.7], real_world: {quantile: 0.995, value: 1.5}}
  mass_lapse: {kind: mass-lapse, range: [0, 0.7], real_world: {quantile: 0.995, value: 0.4}}
  expenses: {kind: expense-factor, range: [0.8, 1.2], real_world: {quantile: 0.995, value: 1.1}}
  mortality: {kind: mortality-factor, range: [0.7, 1.3], real_world: {quantile: 0.995, value: 1.15}}

proxy: {outer: 2048, inner: 16}
validation: {scenarios: 2048}

capital:
  draws: 65536
  correlations:
    - [equity, equity_volatility, -0.5]

# The formulas themselves value the draws again, to check the proxy's SCR.
nested: {outer: 8192, inner: 256, mode: adaptive}

# The formulas are held to a heavier model, from the worst draw to the best.
reconcile:
  target: bel
  heavy:
    model: python
    source: heavy.py
    class_name: Heavy
    tables: {policies: policies.csv}
    bond_terms: [6, 7]
    parameters:
      {charge: 0.012, lock_in: 0.8, expense: 60, inflation: 0.02, lapse: 0.04, fee: 100, makeham: [0.0003, 4.0e-6, 1.12]}

orsa:
  years: 3
  risk_premia: {equity: 0.035}  # over cash
