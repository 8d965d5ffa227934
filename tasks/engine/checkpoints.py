"""Finished jobs of a step in progress, kept so that an interrupted step resumes."""

import io
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ownfunds.core.valuation.executor import Arrays, Executor, Work
from ownfunds.tasks.audit.files import sha256, write_atomically

SAVE_SECONDS = 2.0  # a quick step never writes


class Checkpointed:
    """Under one key a step makes the same calls with the same jobs, so numbers can name them."""

    def __init__(self, executor: Executor, folder: Path) -> None:
        self._executor = executor
        self._folder = folder
        self._calls = 0
        self._unsaved: dict[str, np.ndarray] = {}
        self._started = self._saved_at = time.monotonic()

    def map(
        self, work: Work, shared: tuple[Any, ...], jobs: Sequence[tuple[Any, ...]]
    ) -> Iterator[Arrays]:
        self._calls += 1
        call = self._calls
        self._unsaved = {}
        known = self._stored(call)
        fresh = self._executor.map(
            work, shared, [job for n, job in enumerate(jobs) if n not in known]
        )
        for number in range(len(jobs)):
            result = known.pop(number) if number in known else self._kept(call, number, next(fresh))
            yield result
        if time.monotonic() - self._started > SAVE_SECONDS:
            self._save(call)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _kept(self, call: int, number: int, result: Arrays) -> Arrays:
        # The cause of a NaN may pass, and a kept one would fail every later try.
        if all(np.isfinite(values).all() for values in result.values()):
            self._unsaved |= {f"{number} {name}": values for name, values in result.items()}
        if time.monotonic() - self._saved_at > SAVE_SECONDS:
            self._save(call)
        return result

    def _save(self, call: int) -> None:
        if self._unsaved:
            np.savez(stream := io.BytesIO(), allow_pickle=False, **self._unsaved)
            write_atomically(
                self._folder / f"{call}-{sha256(stream.getvalue())}.npz", stream.getvalue()
            )
        self._unsaved = {}
        self._saved_at = time.monotonic()

    def _stored(self, call: int) -> dict[int, Arrays]:
        known: dict[int, Arrays] = {}
        for path in self._folder.glob(f"{call}-*.npz"):
            with suppress(OSError):
                if path.stem.endswith(sha256(data := path.read_bytes())):
                    for key, values in np.load(io.BytesIO(data), allow_pickle=False).items():
                        number, _, name = key.partition(" ")
                        known.setdefault(int(number), {})[name] = values
        return known
