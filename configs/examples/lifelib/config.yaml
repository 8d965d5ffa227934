# lifelib's term assurance model BasicTerm_ME, as a package that model.py wraps.
# First run `pip install lifelib modelx` and `python export_model.py` in this folder.
# All data is made up, for illustration only: the policies and assumptions are lifelib's samples.
format: 1
name: lifelib
valuation_date: 2025-12-31
currency: EUR
seed: 1

economies:
  EUR:
    curve: {flat_rate: 0.02, compounding: annual}
    # The policies hold no options, so the volatility of rates would not change their value.
    rates: {model: hull-white, mean_reversion: 0.05, volatility: 0}

# lifelib projects by month, and its last policy ends in the 24th year.
scenarios: {count: 16, years: 24, steps_per_year: 12, replications: 2}

book:
  model: python
  source: model.py
  class_name: BasicTerm
  modules: {basic_term: basic_term}
  parameters: {model_points: 50}  # the first so many; without this, all 10,000 take some minutes
  bond_terms: []

risk_drivers:
  rates: {kind: curve-shift, range: [-0.015, 0.015], real_world: {quantile: 0.995, value: 0.01}}
  lapse: {kind: lapse-factor, range: [0.3, 1.7], real_world: {quantile: 0.995, value: 1.5}}
  mortality: {kind: mortality-factor, range: [0.8, 1.2], real_world: {quantile: 0.995, value: 1.15}}

proxy: {outer: 256, inner: 1, max_degree: 3}
validation: {scenarios: 128, combined: 4, capital_points: 4}
capital: {draws: 32768}
