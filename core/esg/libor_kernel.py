"""The compiled step of the LIBOR market model, with drifts averaged over each step's two ends.

This file imports nothing from the project: numba's cache notices changes to this file only.
"""

import numpy as np
from numba import njit

# Lognormal forwards can run away, and must stay finite where nothing is left to value.
_HIGHEST = 1e6


@njit(cache=True, nogil=True)
def evolve_forwards(
    today: np.ndarray,  # [forward], shifted
    shift: float,
    moves: np.ndarray,  # [years to go, driver]: volatilities for one step
    per_year: int,
    bond: int,  # the maturity of the numeraire whose tilt is wanted, or 0
    shocks: np.ndarray,  # [step, driver, scenario]
    deflated: np.ndarray,  # out, without `bond`: [time, annual date, scenario]
    tilt: np.ndarray,  # out, with `bond`: like `shocks`
) -> None:
    """Step the shifted forward rates through all `shocks`, and fill one of the two outputs.

    If `bond` is 0, `deflated` gets each annual bond's price over the cash account. Otherwise
    `tilt`, which must start at zero, gets the drift of each shock under that bond's measure.
    """
    old, new = np.empty((2, len(today), shocks.shape[2]))
    for k in range(len(today)):
        old[k], new[k] = today[k], today[k]
    if not bond:
        _deflate(old, shift, deflated[0])
    for step in range(len(shocks)):
        year = step // per_year
        if bond:
            _add_exposure(old, shift, moves, year, bond, 1.0, tilt[step])
            _advance(old, new, shift, moves, year, shocks[step] + tilt[step])
            tilt[step] /= 2
            _add_exposure(new, shift, moves, year, bond, 0.5, tilt[step])
        _advance(old, new, shift, moves, year, shocks[step] + tilt[step])
        for k in range(year + 1, len(today)):
            for j in range(old.shape[1]):
                old[k, j] = new[k, j]
        if not bond:
            _deflate(old, shift, deflated[step + 1])


@njit(cache=True, nogil=True, error_model="numpy")
def _advance(
    old: np.ndarray, new: np.ndarray, shift: float, moves: np.ndarray, year: int, shock: np.ndarray
) -> None:
    """Under the spot measure a forward's drift needs only earlier ones, which are done by then."""
    for k in range(year + 1, len(old)):
        first, second = moves[k - year, 0], moves[k - year, 1]
        variance = first * first + second * second
        for j in range(old.shape[1]):
            start = old[k, j] / (1 - shift + old[k, j])
            move = first * shock[0, j] + second * shock[1, j]
            midpoint = start * (1 + (1 - start) * move / 2)
            new[k, j] = min(old[k, j] * np.exp(move + (midpoint - 0.5) * variance), _HIGHEST)
            mean = (start + new[k, j] / (1 - shift + new[k, j])) / 2
            shock[0, j] += mean * first
            shock[1, j] += mean * second


@njit(cache=True, nogil=True, error_model="numpy")
def _add_exposure(
    rates: np.ndarray,
    shift: float,
    moves: np.ndarray,
    year: int,
    bond: int,
    share: float,
    total: np.ndarray,
) -> None:
    for k in range(year + 1, bond):
        for j in range(rates.shape[1]):
            weight = share * rates[k, j] / (1 - shift + rates[k, j])
            total[0, j] -= weight * moves[k - year, 0]
            total[1, j] -= weight * moves[k - year, 1]


@njit(cache=True, nogil=True, error_model="numpy")
def _deflate(rates: np.ndarray, shift: float, prices: np.ndarray) -> None:
    prices[0] = 1.0
    for k in range(len(rates)):
        for j in range(rates.shape[1]):
            prices[k + 1, j] = max(prices[k, j] / (1 - shift + rates[k, j]), 1e-100)
