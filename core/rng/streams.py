"""Independent random streams, each fixed by the run's seed and its own name."""

import hashlib

import numpy as np


def stream(seed: int, name: str) -> np.random.Generator:
    """A Mersenne Twister that only the seed and the name fix, so a new stream moves no other."""
    return np.random.Generator(np.random.MT19937(_entropy(seed, name)))


def bulk_stream(seed: int, name: str) -> np.random.Generator:
    """A stream like `stream`, but from SFC64, which draws normals about twice as fast."""
    return np.random.Generator(np.random.SFC64(_entropy(seed, name)))


def _entropy(seed: int, name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed}/{name}".encode()).digest(), "big")
