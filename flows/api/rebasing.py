"""Rebasing a scenario file outside a run: to one file of targets, or to a table of shocks."""

import copy
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ownfunds.configs.rebase import Targets
from ownfunds.core.errors import InputError
from ownfunds.core.rebase.implied_market import ImpliedMarket
from ownfunds.flows.api.scenarios import open_scenarios
from ownfunds.tasks.artefacts.scenarios import recorded_generator
from ownfunds.tasks.audit.files import (
    json_bytes,
    path_sha256,
    plain,
    require_new,
    scratch_beside,
    write_atomically,
)
from ownfunds.tasks.audit.workspace import File, Location
from ownfunds.tasks.formats.columns import bare, is_for_remarks
from ownfunds.tasks.formats.documents import parse_mapping, validated
from ownfunds.tasks.formats.numbers import CellError, decimal_mark, parse_number
from ownfunds.tasks.formats.scenarios.rebase_targets import Resolver
from ownfunds.tasks.formats.scenarios.rebased import input_warnings, write_rebased
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, Table, read_table
from ownfunds.tasks.formats.text import read_bytes

_LOG = ".audit.json"
_SHOWN = (
    "scenarios",
    "effective_scenarios",
    "old_curves",
    "figures",
    "resample",
    "not_rebased",
    "notes",
    "warnings",
)


def rebase(
    source: File,
    out: File,
    *,
    targets: Location = None,
    shocks: Location = None,
    resample: int | None = None,
    columns: Location = None,
    overrides: Sequence[str] = (),
) -> dict[str, Any]:
    """With `shocks`, `out` is a folder that gets a file for each row. A failure writes nothing."""
    if targets is None and shocks is None:
        raise InputError("Give --targets, --shocks or both.")
    if resample is not None and not 2 <= resample <= 1 << 24:
        raise InputError(f"--resample: {resample} must be from 2 to {1 << 24:,} scenarios.")
    out = Path(out)
    named = Path(targets or shocks or "")
    for path in (out, _log_of(out)):
        require_new(path)
    common, lines = parse_mapping(read_bytes(named), str(named)) if targets else ({}, {})
    suffix = (
        ""
        if Path(source).is_dir()
        else re.sub(r"(?i)\.(xls.?|gz|zip|html?)", ".csv", Path(source).suffix)
    )
    table = _shocks_table(Path(shocks)) if shocks else None
    rows = _rows(table, common, suffix) if table else [(out.name, str(named), common)]
    wanted = [
        (name, where, validated(Targets, data, where, {} if shocks else lines))
        for name, where, data in rows
    ]
    file = open_scenarios(source, columns, overrides)
    with threadpool_limits(1), scratch_beside(out) as scratch:
        survey = ImpliedMarket(file.sets())
        recorded = recorded_generator(file)
        logs = []
        doubts = input_warnings(file)
        origin = {"input": {"file": str(source), "sha256": path_sha256(Path(source))}}
        for name, where, section in wanted:
            log = write_rebased(
                file,
                Resolver(
                    section, where, named.parent, survey, recorded.market if recorded else None
                ),
                scratch / name,
                resample,
            )
            log["warnings"] += doubts
            if table:
                log["warnings"] += table.warnings
                log["notes"] += table.notes
            write_atomically(_log_of(scratch / name), json_bytes(log | origin))
            path = out / name if shocks else out
            logs.append(
                {"file": str(path), "audit_log": str(_log_of(path))}
                | {k: log[k] for k in _SHOWN if k in log}
            )
        for made in [scratch] if shocks else list(scratch.iterdir()):
            made.rename(out if shocks else out.with_name(made.name))
    batch = {
        "files": logs,
        "effective_scenarios": min(entry["effective_scenarios"] for entry in logs),
        **{
            key: list(dict.fromkeys(text for entry in logs for text in entry[key]))
            for key in ("notes", "warnings")
        },
    }
    return dict(plain(batch if shocks else logs[0]))


def _log_of(path: Path) -> Path:
    return path.with_name(path.name + _LOG)


def _shocks_table(path: Path) -> Table:
    source = Source(str(path), read_bytes(path))

    def column(header: Any) -> Column | None:
        is_remark = is_for_remarks(header) and "." not in str(header)
        return None if is_remark else Column(bare(str(header)), "cell")

    return read_table(source, [Column("name", "text")], column)


def _rows(
    shocks: Table, common: dict[str, Any], suffix: str
) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each row's file name, place and targets. Other headers are keys, such as EUR.curve.shift."""
    path = Path(shocks.name)
    table = shocks.frame
    mark = decimal_mark(table.drop(columns="name").to_numpy().ravel())
    seen = set()
    for row, cells in table.iterrows():
        name = cells.pop("name")
        data = copy.deepcopy(common)
        where = f"{path}, row {row}"
        if not re.fullmatch(r"\w[\w .+-]{0,99}", name) or name.casefold() in seen:
            raise InputError(
                f"{where}, name: '{name}' names a file. Use letters, digits and '._+-', and each "
                "name once."
            )
        seen.add(name.casefold())
        for key, cell in cells[cells != ""].items():
            *parents, last = key.split(".")
            holder = data
            for part in parents:
                if not isinstance(holder := holder.setdefault(part, {}), dict):
                    raise InputError(f"{where}, {key}: '{part}' has a value already. Remove one.")
            beside = path.parent / str(cell)
            is_path = last == "file" or (last == "swaption_volatility" and beside.is_file())
            holder[last] = str(beside.resolve()) if is_path else _value(cell, mark)
        yield name + suffix, where, data


def _value(cell: Any, mark: str | None) -> Any:
    try:
        return parse_number(cell, mark or ".")
    except CellError:
        return cell
