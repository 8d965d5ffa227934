# Assurances and annuities. No flow depends on the market, so there are no scenarios.
# All data is made up, for illustration only.
format: 1
name: conventional
valuation_date: 2025-12-31
currency: EUR
seed: 1

economies:
  EUR:
    curve: {flat_rate: 0.028, compounding: annual}

book:
  model: conventional
  policies: policies.csv
  assets: assets.csv
  mortality:
    M: {makeham: {a: 0.0003, b: 4.5e-6, c: 1.115}}
    F: {makeham: {a: 0.0002, b: 2.2e-6, c: 1.119}}
  improvement: {rate: 0.01, base_year: 2020}
  products:
    TERM:  # a third is reinsured
      benefit: term
      expense: 50
      expense_inflation: 0.02
      commission: [0.3, 0.03]
      lapse: {base: [0.1, 0.08, 0.05]}
      quota_share: 0.33
      reinsurance_commission: 0.2
    ENDOWMENT:
      benefit: endowment
      expense: 70
      expense_inflation: 0.02
      commission: 0.02
      surrender_share: 0.9
      lapse: {base: [0.05, 0.03]}
    ANNUITY:  # it rises by 1% a year
      benefit: annuity
      expense: 40
      expense_inflation: 0.02
      indexation: 0.01

risk_drivers:
  rates: {kind: curve-shift, range: [-0.02, 0.02], real_world: {quantile: 0.995, value: 0.012}}
  spreads: {kind: credit-spread, range: [-0.02, 0.02], real_world: {quantile: 0.995, value: 0.014}}
  migration:
    kind: credit-migration
    range: [-0.2, 0.03]
    real_world:
      distribution: migration
      file: transitions.csv
      correlation: 0.2
      recovery: 0.4
      spreads: {AAA: 0.003, AA: 0.005, A: 0.008, BBB: 0.013, BB: 0.028, B: 0.05, CCC: 0.1}
  mortality: {kind: mortality-factor, products: [TERM, ENDOWMENT], range: [0.75, 1.25], real_world: {quantile: 0.995, value: 1.15}}
  longevity: {kind: mortality-factor, products: [ANNUITY], range: [0.7, 1.3], real_world: {quantile: 0.005, value: 0.8}}
  catastrophe: {kind: mortality-catastrophe, range: [0, 0.003], real_world: {quantile: 0.995, value: 0.0015}}
  lapse: {kind: lapse-factor, range: [0.2, 1.8], real_world: {quantile: 0.995, value: 1.5}}
  mass_lapse: {kind: mass-lapse, range: [0, 0.7], real_world: {quantile: 0.995, value: 0.4}}
  expenses: {kind: expense-factor, range: [0.8, 1.2], real_world: {quantile: 0.995, value: 1.1}}
  inflation: {kind: expense-inflation, range: [-0.018, 0.018], real_world: {quantile: 0.995, value: 0.01}}

proxy: {outer: 4096}
capital:
  draws: 65536
  correlations:
    - [spreads, migration, -0.5]  # issuers fail when spreads widen

# The model itself values the draws again, to check the proxy's SCR.
nested: {outer: 8192}
