"""Why a step failed, in words for the user."""

import errno
import traceback
from typing import Any

from ownfunds.core.errors import InputError, OwnfundsError, listing
from ownfunds.tasks.audit.files import write_atomically
from ownfunds.tasks.audit.manifest import StepRecord, blocks
from ownfunds.tasks.audit.workspace import Workspace

_PASSING = {errno.EAGAIN, errno.EBUSY, errno.EINTR, errno.EIO, errno.ESTALE, errno.EMFILE}


class GateError(OwnfundsError):
    """A critical check on a step's result failed."""


def is_transient(error: Exception) -> bool:
    """Faults of a network share or a busy system. A failed gate or bad input is never one."""
    passing = isinstance(error, OSError) and error.errno in _PASSING
    return passing or isinstance(error, TimeoutError | ConnectionError)


def gate_failure(step: str, record: StepRecord) -> OwnfundsError:
    failed = [check for check in record["checks"] if blocks(check)]
    if step.partition(".")[0] == "inputs":
        return InputError("\n".join(map(_bad_cells, failed)))
    return GateError("\n".join(map(_failed_gate, failed)))


def explained(error: Exception, step: str, workspace: Workspace, run: str) -> OwnfundsError:
    """The traceback of a fault in our own code goes to a file."""
    if isinstance(error, OwnfundsError):
        return error
    if isinstance(error, MemoryError):
        less = "fewer rows" if step.startswith("inputs") else "fewer scenarios, steps or policies"
        return OwnfundsError(f"The step {step} ran out of memory. Use {less}, or a larger machine.")
    if isinstance(error, OSError):
        reason = error.strerror or error
        return OwnfundsError(
            f"The step {step} could not read or write: {reason}. Mend that and run again."
        )
    log = workspace.root / "logs" / f"{run}.txt"
    earlier = log.read_bytes() if log.exists() else b""  # of a step on another branch
    write_atomically(log, earlier + "".join(traceback.format_exception(error)).encode())
    return OwnfundsError(
        f"The step {step} hit a fault in ownfunds: {error!r}. See logs/{log.name} in the workspace."
    )


def _bad_cells(check: dict[str, Any]) -> str:
    unseen = check["failed_rows"] - len(check["failures"])
    more = [f"... and {unseen:,} more."] if unseen else []
    return "\n".join([*check["failures"], *more]) + f" {check['remedy']}"


def _failed_gate(check: dict[str, Any]) -> str:
    failures = listing(check["failures"], most=3).replace("\n", " ")
    finding = f"Found: {failures} {check['remedy']}"
    return f"The gate {check['name']} failed. Expected: {check['title']}. {finding}"
