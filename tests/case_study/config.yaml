# One GMAB and one GMWB with the terms of the published case study, on a made-up flat curve.
# tests/runs/test_reference_cases.py holds a separate implementation's figures for this book.
format: 1
name: case-study
valuation_date: 2025-12-31
currency: EUR

economies:
  EUR:
    curve: {flat_rate: 0.0325, compounding: continuous}
    rates: {model: hull-white, mean_reversion: 0.03, volatility: 0.01}
    indices: {equity: {volatility: 0.25}}

scenarios: {count: 8192, years: 50}

book:
  policies: policies.csv
  mortality: {makeham: {a: 0.00022, b: 2.7e-6, c: 1.124}}
  products:
    GMAB:
      <<: &funds {fund_charge: 0.016, fund_charge_kept: 0.25, bond_term: 7, expense: 40, expense_inflation: 0.025}
      guarantee: accumulation
      term: 10
      death_guarantee: true
      guarantee_charge: 0.014
      lapse: {base: [0, 0.045, 0.06, 0.06, 0.07], dynamic: moneyness, floor: 0.02}
    GMWB:
      <<: *funds
      guarantee: withdrawal
      deferral: 5
      roll_up: 0.025
      ratchet: true
      withdrawal_rate: 0.035
      guarantee_charge: 0.01
      lapse: {base: [0.01, 0.02, 0.03, 0.04, 0.05], dynamic: rate-spread}

risk_drivers:
  rates: {kind: curve-shift, range: [-0.0175, 0.0175], real_world: {quantile: 0.995, value: 0.0125}}
  equity: {kind: index-return, index: equity, range: [-0.6, 0.6], real_world: {quantile: 0.005, value: -0.39}}
  equity_volatility: {kind: index-volatility, index: equity, range: [0.1, 0.6], real_world: {quantile: 0.995, value: 0.375}}
  bond_fund: {kind: bond-fund-return, range: [-0.3, 0.3], real_world: implied}
  lapse: {kind: lapse-factor, range: [0.25, 1.75], real_world: {quantile: 0.995, value: 1.5}}

proxy: {outer: 5000, inner: 10}

capital:
  draws: 131072
  correlations: [[rates, equity, 0.5], [rates, equity_volatility, -0.25], [equity, equity_volatility, -0.25]]
