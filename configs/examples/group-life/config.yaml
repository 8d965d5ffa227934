# A Swiss group-life fund, like that of Meister, Ambrus, Burri, Hörig and Kalberer (2013).
# All data and parameters are made up, for illustration only. The formulas are in docs/fund.md.
format: 1
name: group-life
valuation_date: 2025-12-31
currency: CHF
seed: 1

economies:
  CHF:
    curve: {file: curve.csv, compounding: annual, extrapolation: {method: smith-wilson, ufr: 0.023}}
    rates: {model: hull-white, mean_reversion: 0.04, volatility: 0.0055}
    indices:
      equity: {volatility: 0.17}
      property: {volatility: 0.07}
  EUR:
    curve: {flat_rate: 0.028, compounding: annual}
    rates: {model: hull-white, mean_reversion: 0.04, volatility: 0.007}
    fx: {spot: 0.93, volatility: 0.06}  # francs for a euro

scenarios:
  count: 4096
  years: 50
  correlations:
    - [CHF.rates, EUR.rates, 0.6]
    - [CHF.equity, CHF.property, 0.3]
    - [CHF.equity, EUR.fx, 0.3]

book:
  model: participating-fund
  policies: members.csv
  assets: assets.csv
  foreign_currency: EUR
  longest_term: 15
  bonus_reserve: 150000000
  mortality:
    M: {makeham: {a: 0.0002, b: 4.0e-6, c: 1.118}}
    F: {makeham: {a: 0.0001, b: 2.0e-6, c: 1.122}}
  segments:
    mandatory: &savings
      guarantee_share: 0.7  # of the smoothed 10-year rate
      guarantee_floor: 0.01
      conversion_rate: 0.062
      conversion_slope: 0.3
      conversion_floor: 0.058
      lump_sum_rate: 0.45
      lump_sum_slope: 4
      lapse: 0.07
      lapse_slope: 3
      lapse_threshold: 0.005
      risk_loading: 0.10
      expense_loading: 0.07
      death_benefit: 20
      expense: 200
    non-mandatory:
      <<: *savings
      guarantee_share: 0.4
      guarantee_floor: 0
      conversion_rate: 0.048
      conversion_slope: 0.6
      conversion_floor: 0.04
      lump_sum_rate: 0.6
      expense: 140
  management:
    reference_rate: 0.015
    technical_rate: 0.0125
    technical_margin: 0.002
    technical_floor: -0.005
    legal_quote: 0.9
    bonus_release: 0.3
    loss_sharing: 0.5
    tax_rate: 0.15
    annuity_expense: 0.015
    expense_inflation: 0.01
    currency_hedge: 0.8
    bond_term: 12
    equity_income: 0.025
    property_income: 0.03
  allocation: {domestic_bonds: 0.66, foreign_bonds: 0.13, property: 0.15, equity: 0.04}
  alternatives:  # each is valued beside the above, with its own SCR
    more-equity: {allocation: {domestic_bonds: 0.60, equity: 0.10}}

risk_drivers:
  rates: {kind: curve-shift, beyond_liquid: extrapolate, range: [-0.014, 0.014], real_world: {quantile: 0.995, value: 0.01}}
  euro_rates: {kind: curve-shift, economy: EUR, range: [-0.018, 0.018], real_world: {quantile: 0.995, value: 0.013}}
  spreads: {kind: credit-spread, range: [-0.02, 0.02], real_world: {quantile: 0.995, value: 0.014}, expect: decreasing}
  equity: {kind: index-return, index: equity, range: [-0.55, 0.55], real_world: {quantile: 0.005, value: -0.39}, expect: increasing}
  property: {kind: index-return, index: property, range: [-0.35, 0.35], real_world: {quantile: 0.005, value: -0.25}, expect: increasing}
  euro: {kind: exchange-rate, economy: EUR, range: [-0.3, 0.3], real_world: {quantile: 0.005, value: -0.2}}
  lapse: {kind: lapse-factor, range: [0.3, 1.7], real_world: {quantile: 0.995, value: 1.5}}
  mortality: {kind: mortality-factor, range: [0.72, 1.28], real_world: {quantile: 0.005, value: 0.8}}

proxy: {outer: 4096, inner: 8}
validation: {scenarios: 2048}

capital:
  draws: 65536
  correlations:
    - [rates, euro_rates, 0.6]
    - [rates, equity, 0.25]
    - [spreads, equity, -0.5]
    - [equity, property, 0.5]
