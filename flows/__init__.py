"""The public Python API. Each function returns what its command prints with --json."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ownfunds.configs.privacy import switch_off_telemetry
from ownfunds.core.errors import InputError, OwnfundsError

if TYPE_CHECKING:
    from ownfunds.flows.curves import curve
    from ownfunds.flows.evidence import cash_flows, workbook
    from ownfunds.flows.examples import init, schema
    from ownfunds.flows.file_runs import fit, scr
    from ownfunds.flows.leakage import apply_leakage
    from ownfunds.flows.proxies import formula, points, predict
    from ownfunds.flows.rebasing import rebase
    from ownfunds.flows.revaluation import revalue
    from ownfunds.flows.review import diff, runs, show, trace, verify
    from ownfunds.flows.running import rerun, run
    from ownfunds.flows.scenario_files import check_scenarios, convert_scenarios, export_scenarios
    from ownfunds.flows.scheduling import next_runs
    from ownfunds.flows.signoff import approve, clean, export, rebuild
    from ownfunds.flows.staleness import status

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
    "trace",
    "verify",
    "workbook",
]
_HOMES = {
    "curves": ("curve",),
    "evidence": ("workbook", "cash_flows"),
    "examples": ("init", "schema"),
    "file_runs": ("fit", "scr"),
    "leakage": ("apply_leakage",),
    "proxies": ("points", "predict", "formula"),
    "rebasing": ("rebase",),
    "revaluation": ("revalue",),
    "running": ("run", "rerun"),
    "review": ("runs", "show", "trace", "diff", "verify"),
    "scenario_files": ("export_scenarios", "check_scenarios", "convert_scenarios"),
    "scheduling": ("next_runs",),
    "signoff": ("approve", "export", "clean", "rebuild"),
    "staleness": ("status",),
}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that --help and the audit commands answer at once."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
