"""The search for the policy or the path on which something fails."""

from collections.abc import Callable


def first_failing(count: int, fails: Callable[[slice], bool]) -> int:
    """Return its position among so many, by bisection. `fails` tries a stretch of them."""
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fails(slice(low, middle)) else (middle, high)
    return low
