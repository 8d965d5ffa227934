"""The public Python API. Each function returns what its command prints with --json."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ownfunds.configs.privacy import switch_off_telemetry
from ownfunds.core.errors import InputError, OwnfundsError

if TYPE_CHECKING:
    from ownfunds.flows.api.cash_flows import cash_flows
    from ownfunds.flows.api.curves import curve
    from ownfunds.flows.api.examples import init, schema
    from ownfunds.flows.api.fitting import fit, scr
    from ownfunds.flows.api.leakage import apply_leakage
    from ownfunds.flows.api.proxies import formula, points, predict
    from ownfunds.flows.api.rebasing import rebase
    from ownfunds.flows.api.revaluation import revalue
    from ownfunds.flows.api.review import diff, runs, show, trace, verify
    from ownfunds.flows.api.running import rerun, run, status
    from ownfunds.flows.api.scenarios import check_scenarios, convert_scenarios, export_scenarios
    from ownfunds.flows.api.schedule import next_runs
    from ownfunds.flows.api.signoff import approve, clean, export
    from ownfunds.flows.api.templates import templates
    from ownfunds.flows.api.views import rebuild
    from ownfunds.flows.api.workbook import workbook

switch_off_telemetry()

__all__ = [
    "InputError",
    "OwnfundsError",
    "apply_leakage",
    "approve",
    "cash_flows",
    "check_scenarios",
    "clean",
    "convert_scenarios",
    "curve",
    "diff",
    "export",
    "export_scenarios",
    "fit",
    "formula",
    "init",
    "next_runs",
    "points",
    "predict",
    "rebase",
    "rebuild",
    "rerun",
    "revalue",
    "run",
    "runs",
    "schema",
    "scr",
    "show",
    "status",
    "templates",
    "trace",
    "verify",
    "workbook",
]
_HOMES = {  # the modules of `api`, which `cli` has under the same names
    "cash_flows": ("cash_flows",),
    "curves": ("curve",),
    "examples": ("init", "schema"),
    "fitting": ("fit", "scr"),
    "leakage": ("apply_leakage",),
    "proxies": ("points", "predict", "formula"),
    "rebasing": ("rebase",),
    "revaluation": ("revalue",),
    "review": ("runs", "show", "trace", "diff", "verify"),
    "running": ("run", "rerun", "status"),
    "scenarios": ("export_scenarios", "check_scenarios", "convert_scenarios"),
    "schedule": ("next_runs",),
    "signoff": ("approve", "export", "clean"),
    "templates": ("templates",),
    "views": ("rebuild",),
    "workbook": ("workbook",),
}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that --help and the audit commands answer at once."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.api.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
