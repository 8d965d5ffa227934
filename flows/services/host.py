"""The process behind a leased server. It ends, with its children, when the last lease does."""

import gc
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from ownfunds.flows.services.leases import LOOPBACK, Service
from ownfunds.tasks.audit.files import json_bytes, write_atomically
from ownfunds.tasks.audit.locks import lock
from ownfunds.tasks.audit.relocation import mlflow_artefacts, mlflow_uri


def main(workspace: Path, kind: str) -> None:
    service = Service(workspace, kind)
    with lock(service.life), socket.socket() as listener:
        listener.bind((LOOPBACK, 0))
        address = {"pid": os.getpid(), "port": listener.getsockname()[1]}
        write_atomically(service.address_file, json_bytes(address))
        threading.Thread(target=_watch, args=(service,), daemon=True).start()
        {"prefect": _prefect, "mlflow": _mlflow}[kind](workspace, listener)


def _watch(service: Service) -> None:
    try:
        while service.folder.exists():
            with service.door():
                if not service.is_leased():
                    service.address_file.unlink(missing_ok=True)
                    _exit()
            time.sleep(0.1)
    finally:
        _exit()


def _exit() -> None:
    """At once: SQLite has every committed change on disk, and the last client saw its own there."""
    children = psutil.Process().children(recursive=True)
    for child in children:
        with suppress(psutil.Error):
            child.kill()
    psutil.wait_procs(children[:1], timeout=5)
    os._exit(0)


def _prefect(workspace: Path, listener: socket.socket) -> None:
    home = workspace / "prefect"
    url = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
    ready = home / "ready"
    if not ready.exists():  # half a migration cannot be resumed
        for path in home.glob("prefect.db*"):
            path.unlink()
    if not (home / "prefect.db").exists():
        shutil.rmtree(home, ignore_errors=True)  # its notes would say that blocks are registered
    home.mkdir(exist_ok=True)
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_API_URL=f"{url}/api",
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(home / "ui"),
        PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS=url,  # by default any web page could call it
        PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE="100",
        PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL="1",  # under 1, it spins
        PREFECT_SERVER_DATABASE_TIMEOUT="60",
    )
    gc.set_threshold(200_000, 30, 30)  # spares the imports a third of their time
    import uvicorn
    from prefect.server.api.server import create_app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    class MarkingServer(uvicorn.Server):
        async def main_loop(self) -> None:
            ready.touch()
            await super().main_loop()

    app = TrustedHostMiddleware(create_app(final=True), [LOOPBACK, "localhost"])
    MarkingServer(uvicorn.Config(app, log_level="warning", timeout_keep_alive=60)).run([listener])


def _mlflow(workspace: Path, listener: socket.socket) -> None:
    port = listener.getsockname()[1]
    listener.close()  # MLflow opens its own
    options = {
        "--backend-store-uri": mlflow_uri(workspace),
        "--default-artifact-root": mlflow_artefacts(workspace),
        "--host": LOOPBACK,
        "--port": str(port),
        "--workers": "1",
    }
    arguments = [part for option in options.items() for part in option]
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--no-serve-artifacts", *arguments]
    subprocess.run(command, check=False)  # noqa: S603


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
