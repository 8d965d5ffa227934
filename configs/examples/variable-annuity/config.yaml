# A quarter-end run for a small book of variable annuities.
# The curve's 20 rates, its ultimate forward rate and its alpha are those that EIOPA published for
# the euro at 31 December 2025. Everything else is made up, for illustration only.
format: 1
name: variable-annuity
valuation_date: 2025-12-31
currency: EUR
seed: 1

economies:
  EUR:
    curve:
      # For EIOPA's own workbook, give only: {file: EIOPA_RFR_20251231_Term_Structures.xlsx}
      file: curve.csv
      compounding: annual
      extrapolation: {method: smith-wilson, ufr: 0.033, alpha: 0.073632}
    rates: {model: hull-white, swaptions: swaptions.csv}
    curve_history: {file: curve-history.csv, compounding: continuous}
    indices:
      equity: {volatility: 0.20}

scenarios: {count: 4096, years: 55, steps_per_year: 1, generator: sobol-hybrid}

book:
  model: variable-annuity
  policies: policies.csv
  mortality:  # or, for a table in XTbML or CSV: {file: table.xml}
    M: {makeham: {a: 0.0003, b: 4.0e-6, c: 1.12}}
    F: {makeham: {a: 0.0002, b: 2.0e-6, c: 1.124}}
  products:
    GMAB:  # the benefit base is guaranteed after 12 years, and on earlier death
      guarantee: accumulation
      term: 12
      death_guarantee: true
      guarantee_charge: 0.012
      fund_charge: 0.015
      fund_charge_kept: 0.3
      bond_term: 6
      expense: 45
      expense_inflation: 0.02
      lapse: {base: [0.01, 0.03, 0.05, 0.06], dynamic: moneyness, floor: 0.01}
    GMWB:  # 4% of the benefit base a year for life, after five years
      guarantee: withdrawal
      deferral: 5
      roll_up: 0.02
      ratchet: true
      withdrawal_rate: 0.04
      guarantee_charge: 0.012
      fund_charge: 0.015
      fund_charge_kept: 0.3
      bond_term: 6
      expense: 45
      expense_inflation: 0.02
      lapse: {base: [0.01, 0.02, 0.03, 0.04], dynamic: rate-spread}
    GMDB:  # the highest anniversary value is guaranteed on death within 20 years
      guarantee: death
      term: 20
      ratchet: true
      guarantee_charge: 0.003
      fund_charge: 0.015
      fund_charge_kept: 0.3
      bond_term: 6
      expense: 45
      expense_inflation: 0.02
      lapse: {base: [0.05]}

# The proxy is fitted over each `range`. Over one year a driver is normal, centred on its base
# value, and reaches `value` at `quantile`. `expect` is checked on the proxy.
# No driver moves mass lapse or mortality, so the run warns that the risk margin leaves them out.
# Remove this section for a plain valuation.
risk_drivers:
  level: {kind: curve-component, component: 1, beyond_liquid: extrapolate, range: [-1.4, 1.4], real_world: {quantile: 0.995, value: 1}}
  slope: {kind: curve-component, component: 2, beyond_liquid: extrapolate, range: [-1.4, 1.4], real_world: {quantile: 0.995, value: 1}}
  equity: {kind: index-return, index: equity, range: [-0.55, 0.55], real_world: {quantile: 0.005, value: -0.39}, expect: decreasing}
  equity_volatility: {kind: index-volatility, index: equity, range: [0.08, 0.40], real_world: {quantile: 0.995, value: 0.30}}
  bond_fund: {kind: bond-fund-return, range: [-0.2, 0.2], real_world: implied}
  lapse: {kind: lapse-factor, range: [0.3, 1.7], real_world: {quantile: 0.995, value: 1.5}}

proxy: {outer: 2048, inner: 16}
validation: {scenarios: 2048}

capital:
  measure: var
  level: 0.995
  draws: 65536
  correlations:
    - [level, equity, 0.25]
    - [equity, equity_volatility, -0.5]

# The model itself values the draws again, to check the proxy's SCR.
nested: {outer: 8192, inner: 256, mode: adaptive}
