"""Who hears of a run's progress."""

from ownfunds.tasks.audit.manifest import StepRecord


class Listener:
    """Says nothing. The command line has one that does. Any step's thread may call it."""

    def note(self, message: str) -> None: ...

    def warn(self, message: str) -> None: ...

    def started(self, step: str) -> None: ...

    def advanced(self, step: str, share: float) -> None: ...

    def finished(self, step: str, record: StepRecord) -> None: ...
