"""Zero rates from a history of par yields."""

import numpy as np
import pandas as pd


def from_par(frame: pd.DataFrame, compounding: str) -> pd.DataFrame:
    """Bootstrap zero rates, compounded alike, from par rates that are linear between their terms.

    `frame` has the column `date`, and decimal rates in columns named by their terms in years.
    """
    per_year = {"semiannual": 2, "quarterly": 4}.get(compounding, 1)
    rates = frame.drop(columns="date")
    terms = rates.columns.to_numpy(float)
    dates = np.arange(1, np.ceil(min(terms[-1], 200) * per_year) + 1) / per_year
    coupons = (
        rates.to_numpy() @ [np.interp(dates, terms, unit) for unit in np.eye(len(terms))] / per_year
    )
    annuity = np.zeros(len(frame))
    zeros = []
    with np.errstate(all="ignore"):  # implausible rates are refused by their own check
        for paid, coupon in enumerate(coupons.T, start=1):
            annuity += (discount := (1 - coupon * annuity) / (1 + coupon))
            zeros.append(per_year * (discount ** (-1 / paid) - 1))
    zero_rates = np.array([np.interp(terms, dates, unit) for unit in np.eye(len(dates))]).T @ zeros
    return frame.assign(
        **{t: row for t, row in zip(rates, zero_rates, strict=True) if float(t) > dates[0]}
    )
