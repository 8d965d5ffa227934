"""Principal components of a stored curve history."""

import numpy as np
import pandas as pd

from ownfunds.core.curves.components import Components, principal_components
from ownfunds.core.curves.curve import Compounding, to_continuous


def history_components(history: pd.DataFrame, compounding: Compounding) -> Components:
    """From each month's last row."""
    months = np.array([12 * day.year + day.month for day in history["date"]], dtype=np.int64)
    month_ends = np.diff(months, append=-1) != 0
    rates = history.drop(columns="date")
    continuous = to_continuous(rates.to_numpy(float)[month_ends], compounding)
    return principal_components(months[month_ends], rates.columns.to_numpy(float), continuous)
