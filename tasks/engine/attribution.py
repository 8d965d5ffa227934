"""Why the figures moved between two runs: their differences, applied one group at a time."""

import copy
import tempfile
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.tasks.audit.files import digest, write_atomically
from ownfunds.tasks.audit.manifest import InputFile, Manifest, StepRecord
from ownfunds.tasks.audit.store import Store
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.graph import GraphOf
from ownfunds.tasks.engine.replay import copy_sources
from ownfunds.tasks.engine.runner import Runner
from ownfunds.tasks.formats.config_file import stored_config
from ownfunds.tasks.formats.documents import validated
from ownfunds.tasks.models.registry import model_schema
from ownfunds.tasks.report.waterfall import waterfall_page

FIGURES = ("bel", "scr")
_GROUPS = {
    "market data": ("valuation_date", "economies", "scenarios.file", "scenarios.validation_file"),
    "policies": ("book.policies", "book.tables", "book.by_policy"),
    "assets": ("assets", "book.assets", "book.bonus_reserve"),
    "assumptions": tuple(
        f"book.{key}"
        for key in (
            "mortality",
            "improvement",
            "products",
            "funds",
            "market",
            "segments",
            "management",
            "allocation",
            "parameters",
        )
    ),
}
_REST = "other settings"
_NO_FIGURE = ("validate", "without_va", "nested", "reconcile", "orsa", "templates", "report")


@dataclass(frozen=True)
class _State:
    config: dict[str, Any]
    sources: dict[str, InputFile]

    def taking(self, other: "_State", keys: tuple[str, ...]) -> "_State":
        config = copy.deepcopy(self.config)
        keys = self._of_books(keys, other)
        for key in keys:
            *section, name = key.split(".")
            into, out_of = (reduce(getitem, section, c) or {} for c in (config, other.config))
            if name in into and name in out_of:
                into[name] = out_of[name]
        kept = {key: file for key, file in self.sources.items() if not key.startswith(keys)}
        return _State(config, kept | {k: f for k, f in other.sources.items() if k.startswith(keys)})

    def _of_books(self, keys: tuple[str, ...], other: "_State") -> tuple[str, ...]:
        """A key of the `book` stands for that key of each book that both states have."""
        books = (self.config["books"] or {}).keys() & (other.config["books"] or {}).keys()
        places = [f"books.{name}." for name in sorted(books)]
        if self.config["book"] and other.config["book"]:
            places.append("book.")
        shared = [key for key in keys if not key.startswith("book.")]
        own = [key.removeprefix("book.") for key in keys if key.startswith("book.")]
        return (*shared, *(place + key for place in places for key in own))


def attribute(
    workspace: Workspace, old: Manifest, new: Manifest, graph_of: GraphOf
) -> dict[str, Any]:
    """The contributions add up to each figure's change. They depend on the order of the groups."""
    figures = [name for name in FIGURES if name in old["results"] and name in new["results"]]
    if "bel" not in figures or old["config"]["currency"] != new["config"]["currency"]:
        raise InputError("To be explained, both runs need a BEL, in the same currency.")
    with tempfile.TemporaryDirectory() as folder:
        valuation = _Valuation(Store(Path(folder)), figures, graph_of)
        for manifest in (old, new):
            copy_sources(manifest, workspace, valuation.store)
        start, end = (
            _State(stored_config(m).model_dump(mode="json"), m["sources"]) for m in (old, new)
        )
        rows = _contributions(valuation, start, end)
    # Whatever today's code does not reproduce is down to the code or the platform.
    unexplained = {
        name: new["results"][name] - old["results"][name] - sum(row[name] for row in rows)
        for name in figures
    }
    if any(abs(rest) > 1e-9 * abs(new["results"][name]) for name, rest in unexplained.items()):
        rows.append({"cause": "code and environment"} | unexplained)
    page = workspace.root / "diffs" / f"{old['run']}-{new['run']}.html"
    write_atomically(page, waterfall_page(old, new, figures, rows))
    return {"attribution": rows, "waterfall": str(page)}


def _contributions(valuation: "_Valuation", start: _State, end: _State) -> list[dict[str, Any]]:
    rows = []
    causes = []
    state = start
    before = valuation.of(start)
    for cause in (*_GROUPS, _REST):
        if cause == "assets" and not any(
            key.rpartition(".")[2] == "assets" for key in (*start.sources, *end.sources)
        ):
            continue
        state = end if cause == _REST else state.taking(end, _GROUPS[cause])
        causes.append(cause)
        try:
            after = valuation.of(state)
        except OwnfundsError:
            if cause == _REST:
                raise
            continue  # such as new policies without their new product: they change together
        rows.append({"cause": " and ".join(causes)} | {n: after[n] - before[n] for n in before})
        causes = []
        before = after
    return rows


class _Valuation:
    """Runs without gates, sharing the steps that they have in common."""

    def __init__(self, store: Store, figures: list[str], graph_of: GraphOf) -> None:
        self.store = store
        self._figures = figures
        self._graph_of = graph_of
        self._known: dict[str, StepRecord] = {}

    def of(self, state: _State) -> dict[str, float]:
        config = validated(model_schema(), state.config, "The mixed configuration")
        runner = Runner(self.store, config, self._graph_of(config), state.sources)
        results: dict[str, float] = {}
        has_modules = "solvency" in runner.graph.steps  # whose risk margin can move the tax
        for step in runner.graph.steps.values():
            if all(name in results for name in self._figures):
                break
            is_needed = step.name not in _NO_FIGURE or (step.name == "without_va" and has_modules)
            if runner.applies(step) and is_needed:
                key = digest(runner.fingerprint(step))
                if key not in self._known:
                    self._known[key] = runner.compute(step, judge=lambda _suites: [])
                results |= runner.adopt(step, self._known[key])["results"]
        return {name: results[name] for name in self._figures}
