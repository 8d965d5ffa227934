"""Out-of-sample comparison of a proxy with full valuations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.proxy.polynomial import Domain
from ownfunds.core.rng.sobol import sobol_uniforms

_REACH = (0.3, 0.6, 0.9)  # of the way from the base to each end of the range
_ALLOWANCE = 2  # standard errors of a full valuation that are not held against the proxy


@dataclass(frozen=True)
class ValidationPoints:
    """The base comes first."""

    values: Floats  # [point, driver]
    groups: list[str]  # base, single, combined or capital
    moved: list[str]  # for single stresses, the driver


def validation_points(
    domain: Domain, combined: int, capital: Floats, rng: np.random.Generator
) -> ValidationPoints:
    """The base, each driver alone, combined stresses, and given points in the capital region."""
    singles, moved = [], []
    for driver, name in enumerate(domain.names):
        base, ends = domain.base[driver], (domain.low[driver], domain.high[driver])
        for value in sorted({base + r * (end - base) for r in _REACH for end in ends} - {base}):
            singles.append(np.where(np.arange(len(domain.names)) == driver, value, domain.base))
            moved.append(name)
    anywhere = domain.low + (domain.high - domain.low) * sobol_uniforms(
        len(domain.base), combined, rng
    )
    together = domain.base + _REACH[-1] * (anywhere - domain.base)
    sizes = {"base": 1, "single": len(singles), "combined": combined, "capital": len(capital)}
    return ValidationPoints(
        np.vstack([domain.base, *singles, together, capital]),
        [group for group, size in sizes.items() for _ in range(size)],
        ["", *moved, *[""] * (combined + len(capital))],
    )


def compare(points: ValidationPoints, proxy: Floats, replicates: Floats) -> pd.DataFrame:
    """A row a point, from full valuations [replicate, point] on independent scenario sets."""
    actual = replicates.mean(axis=0)
    return pd.DataFrame({
        "group": points.groups,
        "driver": points.moved,
        "actual": actual,
        "std_error": _std_error(replicates),
        "proxy": proxy,
        "deviation": proxy - actual,
        "impact": actual - actual[0],
    })  # fmt: skip


def summarise(table: pd.DataFrame, replicates: Floats, assets: float) -> dict[str, float]:
    """Deviations on several scales. Those named `net` allow for the valuations' own errors.

    The gates use the largest single stress as their scale: the base value may be near zero, or so
    large that any proxy would pass.
    """
    size, errors = table["deviation"].abs(), table["std_error"]
    net = (size - _ALLOWANCE * errors).clip(lower=0)
    rounding = 1e-9 * max(assets, table["actual"].abs().max(), 1.0)
    scale = max(table.loc[table["group"] == "single", "impact"].abs().max(), rounding)
    figures = {
        "largest_stress": scale,
        "mean_deviation": size.mean(),
        "mean_to_base": size.mean() / max(abs(table["actual"].iloc[0]), rounding),
        "mean_to_stress": size.mean() / scale,
        "mean_to_assets": size.mean() / max(assets, rounding),
        "net_mean": net.mean() / scale,
        "net_max": net.max() / scale,
        "reference_error": errors.mean() / scale,
    }
    if (capital := (table["group"] == "capital").to_numpy()).any():
        losses = replicates[:, capital].mean(axis=1) - replicates[:, 0]
        gap = table.loc[capital, "deviation"].mean() - table["deviation"].iloc[0]
        loss = max(abs(losses.mean()), rounding)
        figures["capital_deviation"] = gap / loss
        figures["net_capital"] = max(abs(gap) - _ALLOWANCE * float(_std_error(losses)), 0) / loss
    return {name: float(value) for name, value in figures.items()}


def _std_error(replicates: Floats) -> Floats:
    return np.asarray(replicates.std(axis=0, ddof=1) / np.sqrt(len(replicates)))
