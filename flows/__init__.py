"""The public Python API. Each function returns what its command prints with --json."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ownfunds.configs.privacy import switch_off_telemetry
from ownfunds.core.errors import InputError, OwnfundsError

if TYPE_CHECKING:
    from ownfunds.flows.examples import init
    from ownfunds.flows.proxies import predict
    from ownfunds.flows.running import rerun, run

switch_off_telemetry()

__all__ = ["InputError", "OwnfundsError", "init", "predict", "rerun", "run"]
_HOMES = {
    "examples": ("init",),
    "proxies": ("predict",),
    "running": ("run", "rerun"),
}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that --help and the audit commands answer at once."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
