# The model is another program, here program.py: it reads scenario files and writes results.
# All data is made up, for illustration only.
format: 1
name: external-program
valuation_date: 2025-12-31
currency: EUR
seed: 1

economies:
  EUR:
    curve: {flat_rate: 0.025, compounding: annual}
    rates: {model: hull-white, mean_reversion: 0.05, volatility: 0.007}
    indices:
      equity: {volatility: 0.20}

scenarios: {count: 2048, years: 5, replications: 4}

book:
  model: external
  version: "1"  # change it whenever something that is not under `files` changes
  command: ["{python}", program.py, "{scenarios}", "{drivers}", policies.csv, "{results}"]
  files: {program: program.py, policies: policies.csv}
  bond_terms: []

# The program finds these in drivers.csv, under the same names.
risk_drivers:
  rates: {kind: curve-shift, range: [-0.015, 0.015], real_world: {quantile: 0.995, value: 0.01}}
  equity: {kind: index-return, index: equity, range: [-0.55, 0.55], real_world: {quantile: 0.005, value: -0.39}}
  lapse: {kind: lapse-factor, range: [0.3, 1.7], real_world: {quantile: 0.995, value: 1.5}}

proxy: {outer: 2048, inner: 8}
validation: {scenarios: 2048, combined: 4, capital_points: 4}
capital: {draws: 32768, correlations: [[rates, equity, 0.25]]}
