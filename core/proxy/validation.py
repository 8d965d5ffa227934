"""Out-of-sample comparison of a proxy with full valuations."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.proxy.polynomial import Domain, Polynomial
from ownfunds.core.rng.sobol import sobol_uniforms

_REACH = (0.3, 0.6, 0.9)  # of the way from the base to each end of the range
_ALLOWANCE = 2  # standard errors of a full valuation that are not held against the proxy


@dataclass(frozen=True)
class ValidationPoints:
    """The driver values at which a proxy is compared with full valuations, each with its group."""

    values: Floats  # [point, driver]
    groups: list[str]  # base, single, combined or capital, or the name of a user's set
    moved: list[str]  # for single stresses, the driver


def single_stresses(domain: Domain) -> ValidationPoints:
    """The base point, then each driver alone at 30%, 60% and 90% of the way to each range end."""
    points = [domain.base]
    moved = [""]
    for driver, name in enumerate(domain.names):
        base = domain.base[driver]
        ends = (domain.low[driver], domain.high[driver])
        for value in sorted({base + r * (end - base) for r in _REACH for end in ends} - {base}):
            points.append(np.where(np.arange(len(domain.names)) == driver, value, domain.base))
            moved.append(name)
    return ValidationPoints(np.array(points), ["base", *["single"] * (len(moved) - 1)], moved)


def validation_points(
    domain: Domain, combined: int, capital: Floats, rng: np.random.Generator
) -> ValidationPoints:
    """The single stresses, then `combined` stresses of all drivers, then the `capital` points.

    Combined stresses are Sobol points within 90% of the way from the base to the ends of the
    ranges. `capital` [point, driver] are points whose losses are near the SCR.
    """
    singles = single_stresses(domain)
    anywhere = domain.low + (domain.high - domain.low) * sobol_uniforms(
        len(domain.base), combined, rng
    )
    return ValidationPoints(
        np.vstack([singles.values, domain.base + _REACH[-1] * (anywhere - domain.base), capital]),
        [*singles.groups, *["combined"] * combined, *["capital"] * len(capital)],
        [*singles.moved, *[""] * (combined + len(capital))],
    )


def compare(
    proxy: Polynomial, points: ValidationPoints, actual: Floats, std_errors: Floats
) -> pd.DataFrame:
    """A row a point, comparing the proxy with the full valuations `actual` [point].

    `deviation` is the proxy less the full valuation. `impact` is the full valuation less that at
    the base, or less the proxy's base value if the first point is not the base.
    """
    predicted = proxy(points.values)
    return pd.DataFrame({
        "group": points.groups,
        "driver": points.moved,
        "actual": actual,
        "std_error": std_errors,
        "proxy": predicted,
        "deviation": predicted - actual,
        "impact": actual - (actual[0] if points.groups[0] == "base" else proxy.at_base),
    })  # fmt: skip


def rounding(proxy: Polynomial) -> float:
    """An amount so small beside the proxy's coefficients that it is a floor for divisors."""
    return max(1e-9 * float(np.abs(proxy.coefficients).sum()), 1e-12)


def largest_stress(proxy: Polynomial, table: pd.DataFrame | None = None) -> float:
    """The largest absolute impact of a single stress, which is the scale of the gates.

    The base value would not do: it may be near zero, or so large that any proxy passes. The impact
    comes from the full valuations of single stresses in a `compare` table. Without those it is the
    proxy's, which may extrapolate wildly, and so is kept near any impacts that the table shows.
    """
    largest = float(np.abs(proxy(single_stresses(proxy.domain).values) - proxy.at_base).max())
    if table is not None and (single := table["group"] == "single").any():
        largest = table.loc[single, "impact"].abs().max()
    elif table is not None:
        largest = np.clip(table["impact"].abs().max(), largest / 4, largest)
    return max(float(largest), rounding(proxy))


def summarise(proxy: Polynomial, table: pd.DataFrame) -> dict[str, float]:
    """The deviations of a `compare` table, as amounts and as shares of the largest stress.

    `mean_to_base` is a share of the base value instead. Figures named `net` first take off two
    standard errors of the full valuations.
    """
    size = table["deviation"].abs()
    errors = table["std_error"]
    scale = largest_stress(proxy, table)
    net = (size - _ALLOWANCE * errors).clip(lower=0)
    base = table["actual"].iloc[0] - table["impact"].iloc[0]
    figures = {
        "points": len(table),
        "largest_stress": scale,
        "mean_deviation": size.mean(),
        "max_deviation": size.max(),
        "signed_deviation": table["deviation"].mean(),
        "mean_to_base": size.mean() / max(abs(base), rounding(proxy)),
        "mean_to_stress": size.mean() / scale,
        "net_mean": net.mean() / scale,
        "net_max": net.max() / scale,
        # The errors may be common to all points, so they are not taken to average out.
        "net_signed": max(abs(table["deviation"].mean()) - _ALLOWANCE * errors.mean(), 0) / scale,
        "reference_error": errors.mean() / scale,
    }
    return {name: float(value) for name, value in figures.items()}


def capital_deviation(
    proxy: Polynomial, table: pd.DataFrame, replications: Floats
) -> dict[str, float]:
    """The proxy's relative error in the mean loss over the capital region's points.

    `replications` [replicate, point] are full valuations, with the base point first. The error is
    positive if the proxy overstates the size of the loss. `net_capital` is its absolute value after
    two standard errors. The result is empty if the table has no such points.
    """
    if not (capital := (table["group"] == "capital").to_numpy()).any():
        return {}
    losses = replications[:, capital].mean(axis=1) - replications[:, 0]
    gap = table.loc[capital, "deviation"].mean() - table["deviation"].iloc[0]
    size = max(abs(float(losses.mean())), rounding(proxy))
    net = max(abs(gap) - _ALLOWANCE * float(std_error(losses)), 0)
    return {"capital_deviation": gap * np.sign(losses.mean()) / size, "net_capital": net / size}


def std_error(replications: Floats) -> Floats:
    """The standard error [...] of the mean of independent `replications` [replication, ...]."""
    return np.asarray(replications.std(axis=0, ddof=1) / np.sqrt(len(replications)))


def wrong_way(proxy: Polynomial, directions: Mapping[str, int]) -> dict[str, float]:
    """Each named driver's largest move of the proxy the wrong way, over the largest stress.

    A direction is 1 if the proxy should rise along the driver's range, and -1 if it should fall.
    The other drivers stay at their base.
    """
    scale = largest_stress(proxy)
    moves = {}
    for name, direction in directions.items():
        values = direction * proxy(proxy.domain.line(proxy.domain.names.index(name), 101))
        moves[name] = float(np.max(np.maximum.accumulate(values) - values)) / scale
    return moves


def instability(proxy: Polynomial, earlier: Polynomial) -> float:
    """The largest change in a single stress's impact since `earlier`, over the largest stress.

    Each stress is the same distance from each proxy's base, which may have moved.
    """
    moves = single_stresses(proxy.domain).values - proxy.domain.base
    order = [proxy.domain.names.index(name) for name in earlier.domain.names]
    old = earlier(earlier.domain.base + moves[:, order]) - earlier.at_base
    new = proxy(proxy.domain.base + moves) - proxy.at_base
    return float(np.abs(new - old).max()) / largest_stress(proxy)


def driver_effects(table: pd.DataFrame) -> pd.Series:
    """Each driver's largest single effect in a `compare` table, as a share of the largest of all.

    All are 0 if the target does not move.
    """
    single = table[table["group"] == "single"].groupby("driver", sort=False)["impact"]
    effects = single.agg(lambda impacts: impacts.abs().max())
    moves = effects.max() > 1e-12 * table["actual"].abs().max()
    return effects / effects.max() if moves else 0 * effects
