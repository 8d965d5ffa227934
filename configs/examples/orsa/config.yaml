# The solvency ratio of a small book of variable annuities, today and over five years.
# The curve is the one that EIOPA published for the euro at 31 December 2025.
# Everything else is made up, for illustration only.
format: 1
name: orsa
valuation_date: 2025-12-31
currency: EUR
seed: 1

economies:
  EUR:
    curve:
      file: curve.csv
      compounding: annual
      extrapolation: {method: smith-wilson, ufr: 0.033, alpha: 0.073632}
    rates: {model: hull-white, mean_reversion: 0.05, volatility: 0.008}
    indices:
      equity: {volatility: 0.18}

scenarios: {count: 4096, years: 45, steps_per_year: 1, generator: sobol-hybrid}

book:
  model: variable-annuity
  policies: policies.csv
  assets: assets.csv
  mortality:
    M: {makeham: {a: 0.0003, b: 4.0e-6, c: 1.12}}
    F: {makeham: {a: 0.0002, b: 2.0e-6, c: 1.124}}
  products:
    GMAB:  # the highest anniversary value is guaranteed after 12 years
      guarantee: accumulation
      term: 12
      ratchet: true
      guarantee_charge: 0.012
      fund_charge: 0.015
      fund_charge_kept: 0.3
      bond_term: 6
      expense: 45
      expense_inflation: 0.02
      lapse: {base: [0.01, 0.03, 0.05]}
    GMWB:  # 4% of the benefit base a year for life, after five years
      guarantee: withdrawal
      deferral: 5
      ratchet: true
      withdrawal_rate: 0.04
      guarantee_charge: 0.012
      fund_charge: 0.015
      fund_charge_kept: 0.3
      bond_term: 6
      expense: 45
      expense_inflation: 0.02
      lapse: {base: [0.01, 0.02, 0.03]}

risk_drivers:
  rates: {kind: curve-shift, beyond_liquid: extrapolate, range: [-0.02, 0.02], real_world: {quantile: 0.995, value: 0.012}}
  equity: {kind: index-return, index: equity, range: [-0.55, 0.55], real_world: {quantile: 0.005, value: -0.39}}
  equity_volatility: {kind: index-volatility, index: equity, range: [0.07, 0.32], real_world: {quantile: 0.995, value: 0.25}}
  bond_fund: {kind: bond-fund-return, range: [-0.13, 0.13], real_world: implied}
  lapse: {kind: lapse-factor, range: [0.3, 1.7], real_world: {quantile: 0.995, value: 1.5}}
  mass_lapse: {kind: mass-lapse, range: [0, 0.6], real_world: {quantile: 0.995, value: 0.4}}
  longevity: {kind: mortality-factor, range: [0.7, 1.3], real_world: {quantile: 0.005, value: 0.8}}

proxy: {outer: 2048, inner: 16}
validation: {scenarios: 2048}

capital:
  draws: 65536
  correlations:
    - [rates, equity, 0.25]
    - [equity, equity_volatility, -0.5]

orsa:
  years: 5
  risk_premia: {equity: 0.035}  # over cash
  new_business:
    file: new-business.csv
    cut: {index: equity, below: 0.75, volume: 0.4}  # new business falls to 40% in a slump
  named_paths:  # each year's move
    crash: {equity: [-0.35, -0.1, 0.1], rates: [-0.005]}
    low_for_long: {rates: [-0.005, -0.004, -0.003]}
  cte: {drivers: [equity_volatility]}
