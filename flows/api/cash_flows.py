"""What a reviewer checks by hand: one path's cash flows."""

from pathlib import Path
from typing import Any

import numpy as np

from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError, suggest
from ownfunds.tasks.artefacts.scenarios import SCENARIOS
from ownfunds.tasks.audit.files import require_new, write_new
from ownfunds.tasks.audit.workspace import File, Location, Workspace
from ownfunds.tasks.engine.branches import Branch
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.config_file import stored_config
from ownfunds.tasks.formats.exports import csv_bytes
from ownfunds.tasks.models.adapter import ListsCashFlows
from ownfunds.tasks.models.settings import BookSettings


def cash_flows(
    run: str,
    out: File,
    *,
    policy: str | None = None,
    scenario: int = 1,
    book: str | None = None,
    workspace: Location = None,
) -> dict[str, Any]:
    """Of one model point, or of a whole fund, by uncompiled code. Scenario 0 is deterministic."""
    require_new(Path(out), ".csv")
    opened = Workspace.open(workspace)
    manifest = opened.manifest(opened.resolve(run))
    config = stored_config(manifest)
    context = Context.of_run(opened.store, manifest)
    settings = None
    if isinstance(config, Config):
        config, context = _of_book(config, context, book)
        settings = BookSettings.of(config)
    adapter = settings and settings.adapter
    if settings is None or not context.has(SCENARIOS):
        raise InputError(f"The run {manifest['run']} has no book on scenarios. Choose another.")
    if not isinstance(adapter, ListsCashFlows):
        raise InputError(
            f"The model {settings.model} lists no cash flows. Choose a built-in model."
        )
    source = settings.scenario_source(context)
    scenarios = source.stored()
    if not 0 <= scenario <= scenarios.count:
        raise InputError(f"--scenario: {scenario} must be from 0 to {scenarios.count:,}.")
    path = (
        scenarios.take(np.array([scenario - 1])) if scenario else source.generator.deterministic()
    )
    columns, bel = adapter.cash_flows(settings.terms, context, source.generator, path, policy)
    ends = slice(None, None, path.grid.steps_per_year)
    market = {"year": path.times[ends, None]} | {str(k): v[ends] for k, v in path.series.items()}
    years = max(map(len, columns.values()))
    if years != len(market["year"]):  # flows on the curve have years of their own
        market = {"year": np.arange(years, dtype=float)[:, None]}
    cells = np.hstack([*market.values(), *columns.values()]).tolist()
    write_new(Path(out), csv_bytes([[*market, *columns], *cells]))
    return {"run": manifest["run"], "out": str(out), "bel": bel}


def _of_book(config: Config, context: Context, name: str | None) -> tuple[Config, Context]:
    """A company's run, as the branch of that book sees it."""
    books = list(config.all_books)
    if (name or len(books) > 1) and name not in books:
        raise InputError(f"--book: Name one of the run's books. {suggest(name or '', books)}")
    if not config.company:
        return config, context
    name = name or books[0]
    return config.of_book(name), Branch(name, config.book_keys[name]).context(context)
