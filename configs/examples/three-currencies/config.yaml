# The set-up of Andrès, Arrouy, Bonnefoy and Boumezoued (Milliman, 2022): three currencies,
# 16 factors, 60 years in monthly steps. All market data here is made up, for illustration only.
# There is no book, so a run ends with the scenarios. Then: ownfunds scenarios export latest out.parquet
format: 1
name: three-currencies
valuation_date: 2025-12-31
currency: EUR
seed: 1

economies:
  EUR:
    curve: {file: eur-swaps.csv, instrument: par-swap, compounding: annual, extrapolation: {ufr: 0.033}}
    rates: {model: g2++, swaptions: eur-swaptions.csv}  # or: model: lmm
    real_rates:
      curve: {flat_rate: 0.008, compounding: annual}
      <<: &real {mean_reversion: 0.05, volatility: 0.006, mean_reversion2: 0.4, volatility2: 0.005, correlation: -0.4}
    indices:
      equity: {options: equity-options.csv, dividend_yield: 0.03}
      property: {volatility: 0.10}
  USD:
    curve: {file: usd-swaps.csv, instrument: par-swap, compounding: annual, extrapolation: {ufr: 0.033}}
    rates: {model: g2++, swaptions: usd-swaptions.csv}
    real_rates: {curve: {flat_rate: 0.015, compounding: annual}, <<: *real}
    fx: {spot: 0.85, volatility: 0.09}  # euros for a dollar
  GBP:
    curve: {file: gbp-swaps.csv, instrument: par-swap, compounding: annual, extrapolation: {ufr: 0.033}}
    rates: {model: g2++, swaptions: gbp-swaptions.csv}
    real_rates: {curve: {flat_rate: 0.012, compounding: annual}, <<: *real}
    fx: {spot: 1.15, volatility: 0.08}

scenarios:
  count: 1024
  years: 60
  steps_per_year: 12
  generator: sobol-hybrid
  bond_terms: [1, 10, 30]
  real_bond_terms: [10]
  # `rates` and `real` are the shocks to the 10-year rates; `rates2` and `real2` are the rest.
  correlations:
    - [EUR.rates, USD.rates, 0.5]
    - [EUR.rates, GBP.rates, 0.55]
    - [USD.rates, GBP.rates, 0.5]
    - [EUR.rates, EUR.real, 0.4]
    - [USD.rates, USD.real, 0.4]
    - [GBP.rates, GBP.real, 0.4]
    - [EUR.rates, EUR.equity, 0.1]
    - [EUR.equity, EUR.property, 0.4]
    - [EUR.equity, USD.fx, -0.2]
    - [USD.rates, USD.fx, 0.15]
    - [USD.fx, GBP.fx, 0.4]
