# A whole life insurer with three books: the standard formula, and a partial internal model.
# The curve's 20 rates, its ultimate forward rate and its alpha are those that EIOPA published for
# the euro at 31 December 2025. Everything else is made up, for illustration only.
format: 1
name: company
valuation_date: 2025-12-31
currency: EUR
seed: 1

economies:
  EUR:
    curve:
      file: curve.csv
      compounding: annual
      extrapolation: {ufr: 0.033, alpha: 0.073632, volatility_adjustment: 0.0015}
    rates: {model: hull-white, mean_reversion: 0.03, volatility: 0.007}
    indices:
      equity: {volatility: 0.18}
      property: {volatility: 0.08}

scenarios:
  count: 2048
  years: 55
  correlations:
    - [EUR.equity, EUR.property, 0.3]

books:
  traditional:
    model: conventional
    policies: traditional.csv
    mortality: &mortality
      M: {makeham: {a: 0.0003, b: 4.5e-6, c: 1.115}}
      F: {makeham: {a: 0.0002, b: 2.2e-6, c: 1.119}}
    improvement: {rate: 0.01, base_year: 2020}
    products:
      TERM:  # 30% is reinsured
        benefit: term
        expense: 45
        expense_inflation: 0.02
        commission: 0.04
        lapse: {base: [0.1, 0.08, 0.05]}
        quota_share: 0.3
        reinsurance_commission: 0.15
      ENDOWMENT:
        benefit: endowment
        expense: 60
        expense_inflation: 0.02
        surrender_share: 0.9
        lapse: {base: [0.04, 0.03]}
      ANNUITY: {benefit: annuity, expense: 40, expense_inflation: 0.02}
  variable:
    model: variable-annuity
    policies: variable-annuities.csv
    mortality: *mortality
    products:
      GMAB: &unit_linked
        guarantee: accumulation
        term: 12
        death_guarantee: true
        guarantee_charge: 0.011
        fund_charge: 0.014
        fund_charge_kept: 0.3
        bond_term: 6
        expense: 50
        expense_inflation: 0.02
        lapse: {base: [0.02, 0.04, 0.05], dynamic: moneyness, floor: 0.01}
      GMWB:
        <<: *unit_linked
        guarantee: withdrawal
        term: null
        death_guarantee: false
        deferral: 5
        withdrawal_rate: 0.045
        lapse: {base: [0.02, 0.03]}
  pensions:
    model: participating-fund
    policies: members.csv
    assets: fund-assets.csv
    longest_term: 15
    bonus_reserve: 25000000
    mortality: *mortality
    segments:
      savings:
        guarantee_share: 0.5
        guarantee_floor: 0.0125
        conversion_rate: 0.052
        conversion_slope: 0.5
        conversion_floor: 0.046
        lump_sum_rate: 0.4
        lapse: 0.04
        lapse_slope: 1
        lapse_threshold: 0.02
        risk_loading: 0.08
        expense_loading: 0.07
        death_benefit: 15
        expense: 110
    management:
      reference_rate: 0.028
      technical_rate: 0.0175
      legal_quote: 0.9
      bonus_release: 0.3
      loss_sharing: 0.5
      annuity_expense: 0.015
      expense_inflation: 0.02
      bond_term: 12
      equity_income: 0.025
      property_income: 0.03
    allocation: {domestic_bonds: 0.84, property: 0.08, equity: 0.06}

assets: assets.csv  # all holdings but those of the fund

standard_formula:
  symmetric_adjustment: 0.05
  earned_premiums: 48000000
  previous_earned_premiums: 46000000
  unit_linked_expenses: 90000
  unit_bond_rating: exempt  # the unit-linked funds hold government bonds
  reinsurers:
    Reinsurer 1: {rating: AA}

balance_sheet:
  receivables: 6000000
  other_assets: 4000000
  other_liabilities: 15000000
  share_capital: 40000000
  foreseeable_dividends: 5000000
  tier_2: 25000000  # subordinated debt
  tax: {rate: 0.25, deferred_liability: 14000000}

# The internal model covers four market risks. The standard formula gives all the others.
# Remove this section and the three below it for the standard formula alone.
risk_drivers:
  rates: {kind: curve-shift, beyond_liquid: extrapolate, range: [-0.022, 0.022], real_world: {quantile: 0.995, value: 0.015}}
  spreads: {kind: credit-spread, range: [-0.02, 0.02], real_world: {quantile: 0.995, value: 0.014}}
  equity: {kind: index-return, index: equity, range: [-0.55, 0.55], real_world: {quantile: 0.005, value: -0.39}}
  equity_volatility: {kind: index-volatility, index: equity, range: [0.06, 0.34], real_world: {quantile: 0.995, value: 0.26}}
  property: {kind: index-return, index: property, range: [-0.3, 0.3], real_world: {quantile: 0.005, value: -0.2}}
  bond_fund: {kind: bond-fund-return, range: [-0.15, 0.15], real_world: implied}

proxy: {outer: 4096, inner: 8}
validation: {scenarios: 2048}

capital:
  draws: 65536
  correlations:
    - [rates, equity, 0.25]
    - [spreads, equity, -0.5]
    - [equity, property, 0.5]
    - [equity, equity_volatility, -0.5]
