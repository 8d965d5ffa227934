"""A step's memory, estimated before it starts, and how much the machine has."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

SCENARIO_KEYS = "`scenarios.count`, `scenarios.years` or `scenarios.steps_per_year`"
SERVICES = 1e9  # bytes, for Python, Prefect and MLflow
_CONTAINER = Path("/sys/fs/cgroup/memory.max")


class Memory(NamedTuple):
    numbers: float  # about how many the step must hold at once
    keys: str  # those of the configuration that decide it, for the user to lower
    tables: float = 0  # the share that it needs of the memory in which the input tables are read

    def size(self, for_tables: float = 0) -> float:
        """In bytes."""
        return 8 * self.numbers + self.tables * for_tables


def machine_memory() -> int:
    """All of it, in bytes, since what is free changes from minute to minute."""
    total = int(psutil.virtual_memory().total)
    with suppress(OSError, ValueError):
        return min(total, int(_CONTAINER.read_text()))
    return total
