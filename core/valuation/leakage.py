"""Leakage as a control variate.

Leakage is today's assets less the present value of all that they pay out or leave at the horizon.
Its true mean is zero, so its sample mean measures the scenarios' error.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from ownfunds.core.arrays import Floats
from ownfunds.core.estimates import Sample
from ownfunds.core.valuation.values import Values

# Leakage this small, as a share of the book's size, is rounding.
ROUNDING = 1e-10
RESULT_FILE_ROUNDING = 1e-6  # another model's results may hold few digits
_MATERIAL = 0.01  # of own funds
_LEAST_MATERIAL = 1e-4  # of the book's size, since own funds may be next to nothing


@dataclass(frozen=True)
class ControlVariate:
    """A mean and its standard error, before (`plain_`) and after adjustment by controls.

    All are in the units of the values. The errors treat the draws as independent.
    """

    coefficients: Floats  # [control]; leakage is the first
    correlation: float  # with leakage
    plain_mean: float
    plain_error: float
    mean: float
    std_error: float
    leakage_mean: float
    leakage_error: float

    @property
    def coefficient(self) -> float:
        """The regression coefficient of the values on leakage."""
        return float(self.coefficients[0])


def control_variate(
    values: Floats, controls: Floats, sample: Sample, size: Floats | float
) -> ControlVariate:
    """Adjust the mean of `values` [scenario] by controls [control, scenario] of true mean zero.

    A control whose error is within the rounding of its `size` tells nothing, and is left out.
    """
    controls = np.atleast_2d(controls)
    plain_error = float(sample.std_error(values))
    errors = sample.std_error(controls)
    coefficients, links = np.zeros((2, len(controls)))
    used = (errors > ROUNDING * size) & (plain_error > 0)
    if used.any():
        scaled = controls[used] / errors[used, None]
        links[used] = sample.covariance(values, scaled)
        inverse = np.linalg.pinv(sample.covariance(scaled[:, None], scaled), 1e-10, hermitian=True)
        coefficients[used] = inverse @ links[used] / errors[used]
    adjusted = values - coefficients @ controls
    draws = len(sample.by_draw(values))
    # Each coefficient is fitted on the same draws.
    freedom = np.sqrt((draws - 1) / max(draws - 1 - used.sum(), 1))
    return ControlVariate(
        coefficients=coefficients,
        correlation=float(links[0] / plain_error) if plain_error else 0.0,
        plain_mean=float(sample.mean(values)),
        plain_error=plain_error,
        mean=float(sample.mean(adjusted)),
        std_error=float(sample.std_error(adjusted) * freedom),
        leakage_mean=float(sample.mean(controls[0])),
        leakage_error=float(errors[0]),
    )


def limit(error: Floats | float, significance: float, size: Floats | float) -> Floats:
    """Return how far from zero a mean leakage with this standard `error` may lie.

    It is a two-sided normal test at that `significance`, with room for rounding in a book of that
    `size`.
    """
    return np.asarray(ndtri(1 - significance / 2) * error + ROUNDING * size)


def replicated_limit(error: float, replications: int, significance: float) -> float:
    """Return the same limit, where the `error` comes from the spread of so many replications.

    It is a two-sided Student's t test. A leak is the same in every set, so it does not widen the
    limit. Half of the `significance` is kept back, for the classical limit that applies as well and
    for quasi-random errors whose tails are heavier than normal ones.
    """
    return float(stdtrit(replications - 1, 1 - significance / 4) * error)


def materiality(own_funds: float, size: float) -> float:
    """Return the largest mean leakage that is immaterial to a book of that `size`."""
    return max(_MATERIAL * abs(own_funds), _LEAST_MATERIAL * size)


def spread(estimates: Floats) -> float:
    """Return the standard error of one estimate, from several independent replications of it."""
    return float(np.std(estimates, ddof=1))


def leakage_by_step(flows: Values, deflator: Floats) -> Floats:
    """Return the deflated leakage [step, path], from a model's `flows` [time, path].

    It is the assets at each step's start, less those at its end and all that was paid out then.
    """
    paid = sum(values for name, values in flows.items() if name != "assets")
    return np.asarray((deflator * flows["assets"])[:-1] - (deflator * (flows["assets"] + paid))[1:])


def by_year(
    leakage: Floats, times: Floats, sample: Sample, significance: float, size: float
) -> pd.DataFrame:
    """Tabulate each year's `mean` leakage and its `limit`, from `leakage` [step, path].

    The steps end at `times[1:]`, in years. The `significance` is shared equally among the years.
    """
    years, starts = np.unique(np.ceil(times[1:] - 1e-9), return_index=True)
    yearly = np.add.reduceat(leakage, starts)
    errors = sample.std_error(yearly) if yearly.shape[1] > 2 else np.zeros(len(years))
    limits = limit(errors, significance / len(years), size)
    return pd.DataFrame({"year": years.astype(int), "mean": sample.mean(yearly), "limit": limits})


def leaking_years(table: pd.DataFrame) -> str:
    """Name the worst years of a `by_year` table in a sentence, or return "" if all pass."""
    beyond = table[table["mean"].abs() > table["limit"]]
    if beyond.empty:
        return ""
    worst = beyond.loc[beyond["mean"].abs().nlargest(5).index].sort_values("year")
    shown = ", ".join(
        f"{year} ({mean:+,.4g})" for year, mean in zip(worst["year"], worst["mean"], strict=True)
    )
    most = f"in {len(beyond)} years, most in" if len(beyond) > 5 else "in"
    years = "years" if len(worst) > 1 else "year"
    return f"Money goes missing {most} the {years} {shown}."


def stressed_excess(leakage: Floats) -> float:
    """Return how far the worst point's mean leakage lies beyond 4 standard errors, or else 0.

    `leakage` is [replication, point].
    """
    errors = leakage.std(axis=0, ddof=1) / np.sqrt(len(leakage))
    return float(max((np.abs(leakage.mean(axis=0)) - 4 * errors).max(), 0))
