"""Jobs on a Dask cluster: a local one, or the user's. It starts when the first job comes."""

import logging
import os
import threading
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from itertools import islice
from typing import Any

from ownfunds.configs.operations import Execution
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.valuation.executor import Arrays, Work
from ownfunds.flows.services import dask_worker

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 120.0
_KEPT = 6  # shared objects that stay on the workers
_SETTINGS = {
    "distributed.scheduler.work-stealing-interval": "100ms",
    # Dask's default makes a worker give each array's memory back, and fault it in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
    # These feed only the dashboard, and take their time from the workers' cores.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
}


class Cluster(ExitStack):
    def __init__(self, execution: Execution, workers: int, libraries: Iterable[str] = ()) -> None:
        """`libraries` are those that the user's own model imports."""
        super().__init__()
        self._address = execution.scheduler
        self._workers = workers
        self._client: Any = None
        self._lock = threading.RLock()  # steps on two branches share the cluster
        self._libraries = tuple(sorted(libraries))
        # By id: each object, kept alive, and its future.
        self._placed: dict[int, tuple[Any, Any]] = {}

    def map(
        self, work: Work, shared: tuple[Any, ...], jobs: Sequence[tuple[Any, ...]]
    ) -> Iterator[Arrays]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError, FutureCancelledError
        from distributed.comm import CommClosedError

        try:
            yield from self._results(work, shared, jobs)
        except (KilledWorker, FutureCancelledError, ClosedClientError, CommClosedError) as error:
            raise _lost(
                f"lost its scheduler, or workers kept dying ({type(error).__name__})"
            ) from None

    def _results(
        self, work: Work, shared: tuple[Any, ...], jobs: Sequence[tuple[Any, ...]]
    ) -> Iterator[Arrays]:
        client = self.client()
        threads = max(sum(client.nthreads().values()), 1)
        size = min(max(len(jobs) // (8 * threads), 1), 4)
        with self._lock:
            places = list(map(self._place, shared))
        batches = (
            client.submit(
                dask_worker.compute,
                dask_worker.Sealed((work, jobs[n : n + size]), self._needs),
                *places,
                pure=False,
                priority=-n,
            )
            for n in range(0, len(jobs), size)
        )
        running = deque(islice(batches, 8 * threads))
        while running:
            yield from self._awaited(running.popleft())
            running.extend(islice(batches, 1))

    def _awaited(self, future: Any) -> Any:
        """A scheduler whose workers have all left would wait for ever."""
        deadline = time.monotonic() + WORKER_SECONDS
        while not future.done():
            with suppress(TimeoutError):
                future.result(1)  # briefly, so that an interrupt is seen
            if not future.done() and time.monotonic() > deadline:
                if not self.client().nthreads():
                    raise _lost("has no workers left")
                deadline = time.monotonic() + WORKER_SECONDS
        return future.result()

    @cached_property
    def _needs(self) -> dask_worker.Installed | None:
        """Of each worker, whenever it joins. A local one is this very installation."""
        return (self._libraries, dask_worker.installed(self._libraries)) if self._address else None

    def client(self) -> Any:
        with self._lock:
            self._client = self._client or self._connect()
        return self._client

    def _place(self, item: Any) -> Any:
        """As a task's result, not scattered: the scheduler can then restore it for a new worker."""
        if (placed := self._placed.pop(id(item), None)) is None:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # of its size
                placed = (
                    item,
                    self.client().submit(
                        dask_worker.opened, dask_worker.Sealed(item, self._needs), pure=False
                    ),
                )
        self._placed = dict([*self._placed.items(), (id(item), placed)][-_KEPT:])
        return placed[1]

    def _connect(self) -> Any:
        import dask
        from distributed import Client

        self.callback(_restore_environment, dict(os.environ))
        self.enter_context(dask.config.set(_SETTINGS))
        try:
            where = self._address or self.enter_context(self._local_cluster())
            # Not as the default client, which any that the user has open remains.
            client = Client(where, timeout=CONNECT_SECONDS, set_as_default=False)
            self.callback(client.close)
            client.wait_for_workers(1, WORKER_SECONDS)
        except (OSError, RuntimeError, ValueError) as error:
            place = (
                f"execution.scheduler: No Dask scheduler with workers answers at {self._address}"
                if self._address
                else "A local Dask cluster could not start"
            )
            raise OwnfundsError(
                f"{place} ({str(error)[:200]}). Mend that, or set `execution.engine: threads`."
            ) from None
        if self._address:
            self._require_same_code(client)
        return client

    def _local_cluster(self) -> Any:
        from distributed import LocalCluster

        return LocalCluster(
            n_workers=self._workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=None,
            preload=[dask_worker.__name__],
            silence_logs=logging.CRITICAL,
        )

    def _require_same_code(self, client: Any) -> None:
        """Before any job, since a worker without ownfunds could not even say what it lacks."""
        for worker, fault in client.run(
            dask_worker.require, self._needs, on_error="return"
        ).items():
            if fault is not None:
                known = isinstance(fault, OwnfundsError)
                raise fault if known else dask_worker.unlike(worker, "it cannot import ownfunds")


def _lost(what: str) -> OwnfundsError:
    return OwnfundsError(
        f"The Dask cluster {what}. Check the workers and their memory, and run again: finished "
        "chunks are kept."
    )


def _restore_environment(before: dict[str, str]) -> None:
    """A local cluster sets its workers' variables in this process."""
    for name in os.environ.keys() - before.keys():
        if name.endswith(("_NUM_THREADS", "PYTHONHASHSEED", "_THRESHOLD_")):
            del os.environ[name]
