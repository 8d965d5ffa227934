"""The generalised Faure sequence and the torus, randomised. SciPy has neither."""

from collections.abc import Callable
from math import ceil, comb, isqrt, log2

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.rng.sobol import BITS, Points


def faure(dimensions: int, start: int, rng: np.random.Generator) -> Points:
    """A source of generalised Faure points, which skips the first `start`.

    The generator matrices are powers of Pascal's matrix, each times a random triangular matrix. A
    random digital shift follows.
    """
    base = int(next(p for p in _primes(dimensions) if p >= dimensions))
    digits = ceil(BITS / log2(base))
    pascal = np.array([[comb(c, r) % base for c in range(digits)] for r in range(digits)])
    powers = [np.eye(digits, dtype=np.int64)]
    while len(powers) < dimensions:
        powers.append(powers[-1] @ pascal % base)
    mixers = np.tril(rng.integers(base, size=(dimensions, digits, digits)), -1)
    mixers[:, range(digits), range(digits)] = rng.integers(1, base, (dimensions, digits))
    matrices = mixers @ powers % base
    shifts = rng.integers(base, size=(dimensions, digits, 1))
    places = base ** np.arange(digits)

    def at(numbers: Ints) -> Floats:
        figures = (matrices @ (numbers // places[:, None] % base) + shifts) % base
        return np.asarray((places[::-1] @ figures + 0.5) / base**digits).T

    return _in_turn(at, start)


def torus(dimensions: int, start: int, rng: np.random.Generator) -> Points:
    """A source of torus points, which skips the first `start`.

    The points are multiples of the primes' square roots, modulo 1, from a random origin.
    """
    # In 64-bit fixed point, where overflow is the modulus and no digits are lost.
    strides = np.array([isqrt(int(p) << 128) % 2**64 for p in _primes(dimensions)], np.uint64)
    origin = rng.integers(2**64, size=dimensions, dtype=np.uint64)

    def at(numbers: Ints) -> Floats:
        turns = origin + numbers.astype(np.uint64)[:, None] * strides
        return np.asarray(((turns >> np.uint64(12)) + 0.5) / 2**52)

    return _in_turn(at, start)


def _in_turn(at: Callable[[Ints], Floats], start: int) -> Points:
    def draw(count: int) -> Floats:
        nonlocal start
        start += count
        return at(np.arange(start - count, start))

    return draw


def _primes(count: int) -> Ints:
    sieve = np.ones(20 * count + 1, dtype=bool)  # enough for any count below 10^7
    for number in range(2, isqrt(len(sieve)) + 1):
        sieve[number * number :: number] = False
    return np.flatnonzero(sieve)[2 : count + 2]
