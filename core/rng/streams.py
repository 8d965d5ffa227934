"""Independent random streams, each fixed by the run's seed and its own name."""

import hashlib

import numpy as np


def stream(seed: int, name: str) -> np.random.Generator:
    """A Mersenne Twister. Adding a stream never moves another."""
    digest = hashlib.sha256(f"{seed}/{name}".encode()).digest()
    return np.random.Generator(np.random.MT19937(int.from_bytes(digest, "big")))
