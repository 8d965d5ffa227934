"""Working memory for the compiled loops."""

import numpy as np


def tile(lanes: int, *shape: int) -> np.ndarray:
    """Return rows of lanes that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * lanes
    spare = np.empty(size + 8)
    start = -(spare.ctypes.data // 8) % 8
    return spare[start : start + size].reshape(*shape, lanes)
