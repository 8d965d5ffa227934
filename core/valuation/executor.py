"""Where independent jobs are computed. No engine changes a bit of any result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

Arrays = dict[str, np.ndarray]
Work = Callable[..., Arrays]


class Executor(Protocol):
    """Anything that computes independent jobs, such as a thread pool or a cluster."""

    def map(
        self, work: Work, shared: tuple[Any, ...], jobs: Sequence[tuple[Any, ...]]
    ) -> Iterator[Arrays]:
        """Yield `work(*shared, *job)` for each job, in order.

        `work` must be a module-level function, so that another process can import it.
        """
        ...


@dataclass(frozen=True)
class Threads:
    """An executor on so many threads of this process."""

    workers: int = 1

    def map(
        self, work: Work, shared: tuple[Any, ...], jobs: Sequence[tuple[Any, ...]]
    ) -> Iterator[Arrays]:
        """Yield `work(*shared, *job)` for each job, in order. Stopping early cancels the rest."""
        pool = ThreadPoolExecutor(self.workers)
        try:
            yield from pool.map(lambda job: work(*shared, *job), jobs)
        finally:
            pool.shutdown(cancel_futures=True)
