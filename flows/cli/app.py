"""The `ownfunds` command: its verbs, and how errors become messages and exit statuses."""

import gc
import os
import signal
import sys
from importlib import metadata
from typing import Annotated, Any, NoReturn

import typer

from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.flows.cli import (
    cash_flows,
    curves,
    examples,
    fitting,
    leakage,
    proxies,
    rebasing,
    revaluation,
    review,
    running,
    scenarios,
    schedule,
    signoff,
    templates,
    views,
    workbook,
)
from ownfunds.flows.cli.output import emit, reserve_stdout, run_lines, say
from ownfunds.flows.services.abandoned import exit_if_any_is_alive

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
OUT_OF_MEMORY = "This ran out of memory. Use smaller files, or a machine with more memory."

app = typer.Typer(
    help="From quarter-end market data to a Solvency Capital Requirement that can be replayed.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for verbs in (
    examples,
    running,
    curves,
    scenarios,
    rebasing,
    leakage,
    fitting,
    proxies,
    revaluation,
    review,
    workbook,
    templates,
    cash_flows,
    signoff,
    schedule,
    views,
):
    app.add_typer(verbs.app)


def _version(asked: bool) -> None:
    if asked:
        print(f"ownfunds {metadata.version('ownfunds')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> NoReturn:
    # Unwind on SIGTERM as on Ctrl-C, so that the run is recorded and its server stops.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if {"--json", "--help", "--version"} & set(sys.argv) == {"--json"}:
        reserve_stdout()
    # Arrow's own allocator keeps what a long table has freed, where NumPy cannot reuse it.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # The libraries make millions of lasting objects. Scanning them costs seconds, at exit too.
    gc.set_threshold(200_000, 30, 30)
    status = invoke(sys.argv[1:] or ["--help"])
    gc.freeze()
    exit_if_any_is_alive(status)
    sys.exit(status)


def invoke(arguments: list[str]) -> int:
    """Run a command line, and return its exit status."""
    as_json = "--json" in arguments
    try:
        status = app(arguments, prog_name="ownfunds", standalone_mode=False) or 0
    except typer.TyperException as error:
        message = error.format_message()
        stop = "" if message.endswith((".", "?", ")")) else "."
        return _report(f"{message}{stop} See `ownfunds --help`.", BAD_INPUT, as_json)
    except OwnfundsError as error:
        status = BAD_INPUT if isinstance(error, InputError) else FAILED
        return _report(str(error), status, as_json, error.run)
    except MemoryError:
        return _report(OUT_OF_MEMORY, FAILED, as_json)
    except BrokenPipeError:
        return FAILED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _report(
            f"{place}{error.strerror or error}. Mend that and try again.", FAILED, as_json
        )
    if status == INTERRUPTED:
        return _report("Interrupted. The next run reuses every finished step.", status, as_json)
    return int(status)


def _report(message: str, status: int, as_json: bool, run: dict[str, Any] | None = None) -> int:
    if run or as_json:
        emit((run or {"status": "failed"}) | {"error": message}, as_json, run_lines)
    say(f"{'Waiting' if run and run['status'] == 'waiting' else 'Error'}: {message}")
    return status
