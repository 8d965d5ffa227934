"""The Prefect server to use: the user's, or the workspace's own."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ownfunds.flows.services.leases import Server, Service

# Prefect's console would show tracebacks. A run says in one line what went wrong.
_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}


@dataclass(frozen=True)
class PrefectServer:
    api_url: str
    started: Server | None  # the workspace's own; None for the user's

    @property
    def ui_url(self) -> str:
        return self.api_url.rstrip("/").removesuffix("/api")


@contextmanager
def prefect_server(workspace: Path) -> Iterator[PrefectServer]:
    """Returns at once, so that imports overlap the server's start. Import Prefect only in here."""
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    if url := os.environ.get("PREFECT_API_URL"):
        yield PrefectServer(url, None)
        return
    with Service(workspace, "prefect").lease() as server:
        os.environ.setdefault("PREFECT_HOME", str(workspace / "services" / "client"))
        yield PrefectServer(f"{server.url}/api", server)
