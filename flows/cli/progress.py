"""A run's progress, on standard error."""

import sys
import threading
import time

from ownfunds.flows.cli.output import say, warn_now
from ownfunds.tasks.audit.manifest import StepRecord
from ownfunds.tasks.engine.listener import Listener

_BAR = 20


class Progress(Listener):
    """On a terminal, a bar for each running step. In a log, a line every 5 seconds."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._shares: dict[str, float | None] = {}  # of the running steps
        self._shown_at = 0.0
        self._width = 0
        self._name_width = 10  # it grows for the steps of a company's books
        self._lock = threading.Lock()

    def note(self, message: str) -> None:
        say(message)

    def warn(self, message: str) -> None:
        with self._lock:
            self._draw("")
            warn_now(message)

    def started(self, step: str) -> None:
        with self._lock:
            self._shares[step] = None
            self._name_width = max(self._name_width, len(step))
            self._shown_at = time.monotonic()
            self._draw(self._bars())

    def advanced(self, step: str, share: float) -> None:
        with self._lock:
            self._shares[step] = share
            if share >= 1 or time.monotonic() - self._shown_at < (0.1 if self._is_terminal else 5):
                return
            self._shown_at = time.monotonic()
            if self._is_terminal:
                self._draw(self._bars())
            else:
                say(f"{step:<{self._name_width}} {share:.0%}")

    def finished(self, step: str, record: StepRecord) -> None:
        detail = {"ran": f"{record.get('seconds', 0):.1f} s", "skipped": record.get("reason")}
        with self._lock:
            self._shares.pop(step, None)
            self._draw("")
            state = record["state"]
            say(f"{step:<{self._name_width}} {state:<8} {detail.get(state, '')}".rstrip())
            self._draw(self._bars())

    def _bars(self) -> str:
        return "  ".join(f"{step:<10} {_bar(share)}" for step, share in self._shares.items())

    def _draw(self, text: str) -> None:
        if self._is_terminal:
            sys.stderr.write(f"\r{text:<{self._width}}\r")
            sys.stderr.flush()
            self._width = len(text)


def _bar(share: float | None) -> str:
    return "running" if share is None else f"[{'#' * round(share * _BAR):<{_BAR}}] {share:.0%}"
