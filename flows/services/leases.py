"""A server that lives for as long as any process of the workspace holds a lease on it.

A lease is a file lock, so even SIGKILL ends it, and the server then stops by itself.
"""

import json
import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
from filelock import BaseFileLock

from ownfunds.core.errors import OwnfundsError
from ownfunds.tasks.audit.locks import is_held, lock

LOOPBACK = "127.0.0.1"
_START_SECONDS = 300
_STOP_SECONDS = 60


@dataclass(frozen=True)
class Service:
    workspace: Path
    kind: str  # prefect or mlflow

    @property
    def folder(self) -> Path:
        return self.workspace / "services" / self.kind

    @property
    def address_file(self) -> Path:
        return self.folder / "address.json"

    @property
    def life(self) -> Path:
        """Locked by the server."""
        return self.folder / "server.lock"

    def door(self) -> BaseFileLock:
        """Held while a lease begins, and while the server decides to stop."""
        return lock(self.folder / "door.lock")

    def is_leased(self) -> bool:
        """Call with the door held."""
        leases = {path: is_held(path) for path in self.folder.glob("*.lease")}
        for path in (path for path, in_use in leases.items() if not in_use):
            path.unlink(missing_ok=True)
        return any(leases.values())

    @contextmanager
    def lease(self) -> Iterator["Server"]:
        """Starts the server if need be, without waiting for it to answer."""
        mine = lock(self.folder / f"{secrets.token_hex(6)}.lease")
        server = None
        try:
            with self.door():
                mine.acquire()
                if not is_held(self.life):
                    self._start()
                address = json.loads(self.address_file.read_bytes())
                server = Server(self, f"http://{LOOPBACK}:{address['port']}", address["pid"])
            yield server
        finally:
            mine.release()
            if server:
                self._await_stop(server)

    def _start(self) -> None:
        self.address_file.unlink(missing_ok=True)
        # -P: nothing in the workspace may be imported as code.
        command = [sys.executable, "-P", "-m", "ownfunds.flows.services.host"]
        with (self.folder / "server.log").open("wb") as log:
            process = subprocess.Popen(  # noqa: S603
                [*command, str(self.workspace), self.kind],
                cwd=self.folder,  # away from any .env or prefect.toml of the user's
                env={
                    k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "MLFLOW_"))
                },
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the run, which still needs the server
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        while not self.address_file.exists():
            if process.poll() is not None:
                raise self.failure("did not start")
            time.sleep(0.01)
        process.returncode = 0  # it may outlive us, so Popen must not wait for it

    def _await_stop(self, server: "Server") -> None:
        deadline = time.monotonic() + _STOP_SECONDS
        while server.is_alive() and time.monotonic() < deadline:
            with self.door():
                if self.is_leased():
                    return
            time.sleep(0.03)
        with suppress(psutil.Error):
            if psutil.Process(server.pid).ppid() == os.getpid():
                psutil.Process(server.pid).wait(1)

    def failure(self, what: str) -> OwnfundsError:
        return OwnfundsError(
            f"The {self.kind} server {what}; see {self.folder / 'server.log'}. If its database is "
            f"damaged, delete {self.workspace / self.kind}: no part of the record is in it."
        )


@dataclass(frozen=True)
class Server:
    service: Service
    url: str
    pid: int

    def is_alive(self) -> bool:
        try:
            return psutil.Process(self.pid).status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    def await_ready(self, health_path: str) -> None:
        deadline = time.monotonic() + _START_SECONDS
        with httpx.Client(trust_env=False, timeout=1) as client:
            while self.is_alive() and time.monotonic() < deadline:
                with suppress(httpx.HTTPError):
                    if client.get(self.url + health_path).is_success:
                        return
                time.sleep(0.1)
        raise self.service.failure("did not start")
