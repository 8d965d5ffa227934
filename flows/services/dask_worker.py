"""What runs on a Dask worker: its jobs, and the check that it has the same installation."""

import platform
import signal
from functools import cache
from typing import Any

from threadpoolctl import threadpool_limits

from ownfunds.core.errors import OwnfundsError
from ownfunds.core.valuation.executor import Arrays
from ownfunds.tasks.audit import code

Installed = tuple[tuple[str, ...], dict[str, str]]  # the user's libraries, and all versions


class Sealed:
    """Dask would look for its own keys inside lists and tuples."""

    def __init__(self, content: Any, needs: Installed | None) -> None:
        self.content = content
        self.needs = needs


def opened(sealed: Sealed) -> Any:
    require(sealed.needs)
    return sealed.content


def compute(sealed: Sealed, *shared: Any) -> list[Arrays]:
    work, jobs = opened(sealed)
    _one_blas_thread()
    return [work(*shared, *job) for job in jobs]


@cache
def _one_blas_thread() -> None:
    threadpool_limits(1)  # the bits of a threaded BLAS call depend on the number of threads


@cache
def installed(libraries: tuple[str, ...]) -> dict[str, str]:
    worker_code = code.reach(
        "ownfunds.core.valuation.products.book", "ownfunds.core.nested.revaluer"
    )[1]
    source = {"ownfunds source": code.environment()["source_hash"][:16]}
    return source | worker_code | {name: code.version(name) for name in libraries}


def require(needs: Installed | None) -> None:
    if needs is None:
        return
    libraries, versions = needs
    for name, version in versions.items():
        if (here := installed(libraries).get(name)) != version:
            raise unlike(f"on {platform.node()}", f"its {name} is {here}, not {version}")


def unlike(worker: str, how: str) -> OwnfundsError:
    return OwnfundsError(
        f"The Dask worker {worker} differs from this installation: {how}. Install the same there."
    )


def dask_setup(_worker: Any) -> None:
    """Dask calls this in each local worker. Ctrl-C is for the run, which then stops the workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
