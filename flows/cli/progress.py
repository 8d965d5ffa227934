"""A run's progress, on standard error."""

import sys
import time

from ownfunds.flows.cli.output import say
from ownfunds.tasks.audit.manifest import StepRecord
from ownfunds.tasks.engine.request import Listener

_BAR = 30


class Progress(Listener):
    """A bar on a terminal; in a log, a line every few seconds."""

    def __init__(self) -> None:
        self._step, self._shown, self._live = "", 0.0, sys.stderr.isatty()

    def note(self, message: str) -> None:
        say(message)

    def started(self, step: str) -> None:
        self._step, self._shown = step, time.monotonic()
        if self._live:
            self._draw(f"{step:<10} running")

    def advanced(self, share: float) -> None:
        if share >= 1 or time.monotonic() - self._shown < (0.1 if self._live else 5):
            return
        self._shown = time.monotonic()
        if self._live:
            self._draw(f"{self._step:<10} [{'#' * round(share * _BAR):<{_BAR}}] {share:.0%}")
        else:
            say(f"{self._step:<10} {share:.0%}")

    def finished(self, step: str, record: StepRecord) -> None:
        if self._live:
            self._draw("")
        detail = {"ran": f"{record.get('seconds', 0):.1f} s", "skipped": record.get("reason")}
        say(f"{step:<10} {record['state']:<8} {detail.get(record['state'], '')}".rstrip())

    def _draw(self, text: str) -> None:
        sys.stderr.write(f"\r{text:<{_BAR + 20}}\r")
        sys.stderr.flush()
