"""What a reviewer checks by hand: one path's cash flows."""

from pathlib import Path
from typing import Any

import numpy as np

from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.tasks.artefacts.scenarios import SCENARIOS
from ownfunds.tasks.audit.files import require_new, write_new
from ownfunds.tasks.audit.workspace import File, Location, Workspace
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.config_file import stored_config
from ownfunds.tasks.formats.exports import csv_bytes
from ownfunds.tasks.models.adapter import ListsCashFlows
from ownfunds.tasks.models.settings import BookSettings


def cash_flows(
    run: str, out: File, *, policy: str | None = None, scenario: int = 1, workspace: Location = None
) -> dict[str, Any]:
    """Of one model point, or of a whole fund, by uncompiled code. Scenario 0 is deterministic."""
    require_new(Path(out), ".csv")
    opened = Workspace.open(workspace)
    manifest = opened.manifest(opened.resolve(run))
    config = stored_config(manifest)
    context = Context.of_run(opened.store, manifest)
    book = BookSettings.of(config) if isinstance(config, Config) else None
    adapter = book and book.adapter
    if book is None or not context.has(SCENARIOS):
        raise InputError(f"The run {manifest['run']} has no book on scenarios. Choose another.")
    if not isinstance(adapter, ListsCashFlows):
        raise InputError(f"The model {book.model} lists no cash flows. Choose a built-in model.")
    source = book.scenario_source(context)
    scenarios = source.stored()
    if not 0 <= scenario <= scenarios.count:
        raise InputError(f"--scenario: {scenario} must be from 0 to {scenarios.count:,}.")
    path = (
        scenarios.take(np.array([scenario - 1])) if scenario else source.generator.deterministic()
    )
    columns, bel = adapter.cash_flows(book.terms, context, source.generator, path, policy)
    ends = slice(None, None, path.grid.steps_per_year)
    market = {"year": path.times[ends, None]} | {str(k): v[ends] for k, v in path.series.items()}
    years = max(map(len, columns.values()))
    if years != len(market["year"]):  # flows on the curve have years of their own
        market = {"year": np.arange(years, dtype=float)[:, None]}
    cells = np.hstack([*market.values(), *columns.values()]).tolist()
    write_new(Path(out), csv_bytes([[*market, *columns], *cells]))
    return {"run": manifest["run"], "out": str(out), "bel": bel}
