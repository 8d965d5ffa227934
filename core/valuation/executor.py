"""Where independent jobs are computed. No engine changes a bit of any result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

Arrays = dict[str, np.ndarray]
Work = Callable[..., Arrays]


class Executor(Protocol):
    def map(
        self, work: Work, shared: tuple[Any, ...], jobs: Sequence[tuple[Any, ...]]
    ) -> Iterator[Arrays]:
        """`work(*shared, *job)` for each job, in order. `work` is a module's own function."""
        ...


@dataclass(frozen=True)
class Threads:
    workers: int = 1

    def map(
        self, work: Work, shared: tuple[Any, ...], jobs: Sequence[tuple[Any, ...]]
    ) -> Iterator[Arrays]:
        pool = ThreadPoolExecutor(self.workers)
        try:
            yield from pool.map(lambda job: work(*shared, *job), jobs)
        finally:
            pool.shutdown(cancel_futures=True)
