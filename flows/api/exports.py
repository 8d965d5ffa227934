"""What a reviewer checks by hand: one path's cash flows."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.liabilities.variable_annuity import reference
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.discounting import present_value
from ownfunds.core.valuation.values import Values
from ownfunds.tasks.artefacts.scenarios import SCENARIOS
from ownfunds.tasks.audit.files import require_new, write_new
from ownfunds.tasks.audit.workspace import File, Location, Workspace
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.config_file import stored_config
from ownfunds.tasks.formats.exports import csv_bytes
from ownfunds.tasks.handoff import builtin_models
from ownfunds.tasks.models.settings import BookSettings


def cash_flows(
    run: str, out: File, *, policy: str | None = None, scenario: int = 1, workspace: Location = None
) -> dict[str, Any]:
    """Of one model point, or of a whole fund, by the reference model. Scenario 0 is the
    deterministic one."""
    _require(Path(out), ".csv")
    opened = Workspace.open(workspace)
    manifest = opened.manifest(opened.resolve(run))
    config, context = stored_config(manifest), Context.of_run(opened.store, manifest)
    book = BookSettings.of(config) if isinstance(config, Config) else None
    if book is None or book.users or not context.has(SCENARIOS):
        raise InputError(
            f"The run {manifest['run']} has no scenarios for a built-in model. Choose another."
        )
    supply = book.supply(context)
    scenarios = supply.stored()
    if not 0 <= scenario <= scenarios.count:
        raise InputError(f"--scenario: {scenario} must be from 0 to {scenarios.count:,}.")
    path = (
        scenarios.take(np.array([scenario - 1])) if scenario else supply.generator.deterministic()
    )
    if book.fund:
        if policy is not None:
            raise InputError(
                "--policy: A fund's members share its profits, so only the whole fund has cash "
                "flows. Leave this out."
            )
        model = builtin_models.load_fund(context, book.fund, supply.generator).beside_reference()[1]
        columns, bel = model.accounts(path), model.value(path, Shocks(1))["bel"]
    else:
        table = context.table(builtin_models.POLICIES)
        if not len(rows := table[table["id"] == policy]):
            raise InputError(
                f"--policy: Give a policy's id. {suggest(policy or '', list(table['id'][:1000]))}"
            )
        annuities = builtin_models.annuities_of(
            rows, context, book.products or {}, supply.generator
        )
        flows = reference.project(*annuities.segments[rows["product"].iloc[0]], path, Shocks(1))
        named = {f.name: getattr(flows, f.name) for f in fields(flows) if f.name != "at_stake"}
        columns, bel = (
            _by_year(named | {"net": flows.net}, path),
            present_value(flows.net, path.deflator),
        )
    ends = slice(None, None, path.grid.steps_per_year)
    market = {"year": path.times[ends, None]} | {str(k): v[ends] for k, v in path.series.items()}
    cells = np.hstack([*market.values(), *columns.values()]).tolist()
    write_new(Path(out), csv_bytes([[*market, *columns], *cells]))
    return {"run": manifest["run"], "out": str(out), "bel": float(bel[0])}


def _by_year(columns: Values, path: ScenarioSet) -> Values:
    """Stocks at each year's end, and flows summed over the year; `net` also deflated."""
    grid = path.grid
    columns = columns | {"net_deflated": columns["net"] * path.deflator[1:]}
    return {
        name: values[:: grid.steps_per_year]
        if len(values) > grid.steps
        else np.vstack([[0.0], values.reshape(grid.years, -1).sum(axis=1, keepdims=True)])
        for name, values in columns.items()
    }


def _require(out: Path, suffix: str) -> None:
    if out.suffix.lower() != suffix:
        raise InputError(f"{out}: The name must end in {suffix}.")
    require_new(out)
