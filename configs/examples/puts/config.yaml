# Example 1 of Howell, Leitschkis and Ward, "ESG Rebase" (Milliman, 2019): 30 puts in closed form.
# The model is the Python class in model.py. All data is made up, for illustration only.
format: 1
name: puts
valuation_date: 2025-12-31
currency: EUR
seed: 1

economies:
  EUR:
    curve: {flat_rate: 0.025, compounding: annual}
    rates: {model: hull-white, mean_reversion: 0.05, volatility: 0}
    curve_history: {file: curve-history.csv, compounding: continuous}
    indices:
      equity: {volatility: 0.20}

scenarios: {count: 16, years: 1, replications: 2}  # only time 0 is read

book:
  model: python
  source: model.py
  class_name: Puts
  tables: {contracts: contracts.csv}
  bond_terms: [1, 2, 3, 4, 5, 7, 10, 12, 15, 20]
  parameters: {volatility: 0.20}  # as for the index

# As in the paper, each range goes 20% beyond the 1-in-200 shock.
risk_drivers:
  level: {kind: curve-component, component: 1, range: [-1.2, 1.2], real_world: {quantile: 0.995, value: 1}}
  slope: {kind: curve-component, component: 2, range: [-1.2, 1.2], real_world: {quantile: 0.995, value: 1}}
  curvature: {kind: curve-component, component: 3, range: [-1.2, 1.2], real_world: {quantile: 0.995, value: 1}}
  equity: {kind: index-return, index: equity, range: [-0.48, 0.48], real_world: {quantile: 0.005, value: -0.4}}
  equity_volatility: {kind: index-volatility, index: equity, range: [0.08, 0.32], real_world: {quantile: 0.995, value: 0.3}}

proxy: {outer: 25000, inner: 1, max_terms: 200}
validation: {scenarios: 128}
