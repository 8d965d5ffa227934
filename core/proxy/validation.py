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
    values: Floats  # [point, driver]
    groups: list[str]  # base, single, combined or capital, or the name of a user's set
    moved: list[str]  # for single stresses, the driver


def single_stresses(domain: Domain) -> ValidationPoints:
    """The base, then each driver alone."""
    points, moved = [domain.base], [""]
    for driver, name in enumerate(domain.names):
        base, ends = domain.base[driver], (domain.low[driver], domain.high[driver])
        for value in sorted({base + r * (end - base) for r in _REACH for end in ends} - {base}):
            points.append(np.where(np.arange(len(domain.names)) == driver, value, domain.base))
            moved.append(name)
    return ValidationPoints(np.array(points), ["base", *["single"] * (len(moved) - 1)], moved)


def validation_points(
    domain: Domain, combined: int, capital: Floats, rng: np.random.Generator
) -> ValidationPoints:
    """The single stresses, combined stresses, and given points in the capital region."""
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
    """A row a point."""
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
    """An amount too small to divide by."""
    return max(1e-9 * float(np.abs(proxy.coefficients).sum()), 1e-12)


def largest_stress(proxy: Polynomial, table: pd.DataFrame | None = None) -> float:
    """The scale of the gates: a base value may be near zero, or so large that any proxy passes.

    It comes from the table's full valuations of single stresses. For other tables it is the
    proxy's, which may extrapolate wildly, and so is held near the impacts that the table shows.
    """
    own = float(np.abs(proxy(single_stresses(proxy.domain).values) - proxy.at_base).max())
    if table is not None and (single := table["group"] == "single").any():
        own = table.loc[single, "impact"].abs().max()
    elif table is not None:
        own = np.clip(table["impact"].abs().max(), own / 4, own)
    return max(float(own), rounding(proxy))


def summarise(proxy: Polynomial, table: pd.DataFrame) -> dict[str, float]:
    """Deviations on several scales. Those named `net` allow for the valuations' own errors."""
    size, errors, scale = table["deviation"].abs(), table["std_error"], largest_stress(proxy, table)
    net, base = (
        (size - _ALLOWANCE * errors).clip(lower=0),
        table["actual"].iloc[0] - table["impact"].iloc[0],
    )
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
    proxy: Polynomial, table: pd.DataFrame, replicates: Floats
) -> dict[str, float]:
    """Of the mean loss in the capital region, from full valuations [replicate, point]."""
    if not (capital := (table["group"] == "capital").to_numpy()).any():
        return {}
    losses = replicates[:, capital].mean(axis=1) - replicates[:, 0]
    gap = table.loc[capital, "deviation"].mean() - table["deviation"].iloc[0]
    size = max(abs(float(losses.mean())), rounding(proxy))
    net = max(abs(gap) - _ALLOWANCE * float(std_error(losses)), 0)
    return {"capital_deviation": gap * np.sign(losses.mean()) / size, "net_capital": net / size}


def std_error(replicates: Floats) -> Floats:
    return np.asarray(replicates.std(axis=0, ddof=1) / np.sqrt(len(replicates)))


def wrong_way(proxy: Polynomial, directions: Mapping[str, int]) -> dict[str, float]:
    """Each driver's largest move against its direction (1 or -1), over the largest stress."""
    scale, moves = largest_stress(proxy), {}
    for name, direction in directions.items():
        values = direction * proxy(proxy.domain.line(proxy.domain.names.index(name), 101))
        moves[name] = float(np.max(np.maximum.accumulate(values) - values)) / scale
    return moves


def instability(proxy: Polynomial, earlier: Polynomial) -> float:
    """The largest change in a single stress's impact, over the largest stress.

    Each stress is the same distance from each proxy's own base, which may have moved.
    """
    moves = single_stresses(proxy.domain).values - proxy.domain.base
    order = [proxy.domain.names.index(name) for name in earlier.domain.names]
    old = earlier(earlier.domain.base + moves[:, order]) - earlier.at_base
    new = proxy(proxy.domain.base + moves) - proxy.at_base
    return float(np.abs(new - old).max()) / largest_stress(proxy)
