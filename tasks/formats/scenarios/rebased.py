"""Writing a rebased scenario file, with its checks and its audit log."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.core.esg.diagnostics import ScenarioTests
from ownfunds.core.esg.payoffs import Curves, price_today, traded
from ownfunds.core.esg.price_tests import whole_years
from ownfunds.core.esg.series import BONDS
from ownfunds.core.estimates import Sample
from ownfunds.core.rebase.entropy import resampled
from ownfunds.core.rebase.implied_market import ImpliedMarket
from ownfunds.core.rebase.rebasing import Goal, Rebasing
from ownfunds.core.rng.streams import stream
from ownfunds.tasks.audit.files import path_sha256
from ownfunds.tasks.formats.scenarios import parts, writing
from ownfunds.tasks.formats.scenarios.columns import SCENARIO
from ownfunds.tasks.formats.scenarios.reading import Block, ScenarioFile
from ownfunds.tasks.formats.scenarios.rebase_targets import Resolver
from ownfunds.tasks.formats.scenarios.strays import quoted

FORMAT = "ownfunds-rebase-log"
VERSION = 1
_INTERPOLATION = (
    "Curves are log-linear in discount factors. For swaptions, a bond's log gap to the forward "
    "curve is a cubic through the four nearest terms. Times are never interpolated."
)


def write_rebased(
    file: ScenarioFile, resolver: Resolver, out: Path, count: int | None
) -> dict[str, Any]:
    """The audit log. `count` asks for so many equally weighted scenarios."""
    implied = resolver.implied
    goal = resolver.goal()
    _require_no_stale_prices(file, goal)
    start = writing.start_of(file)
    target = writing.Target(out, file.layout, file.rows.how, start, shape=file.shape)
    rebasing = Rebasing(file.sets, implied, goal)
    table = rebasing.table(rebasing.weights)
    effective = Sample(rebasing.weights).effective_count
    base_effective = Sample(implied.weights).effective_count
    ignored = [kind for kind, importance in goal.importance.items() if not importance]
    _require_met(resolver, table[~table["kind"].isin(ignored)], effective, base_effective)
    copies = resampled(rebasing.weights, count, stream(1, "resample")) if count else None
    weighted = copies is None and bool(np.ptp(rebasing.weights))
    after = ImpliedMarket()
    blocks = _blocks(file, rebasing, copies, weighted, after)
    # New curves give every scenario the same factors, so a folder's files can keep their sizes.
    whole = bool(file.parts) and not (goal.swaptions or goal.variances or weighted or count)
    whole = whole and max(part.first.times[-1] for part in file.parts) <= resolver.reach
    if whole:
        list(blocks)  # for the log's figures
        target.write_folder(map(rebasing.rescaled, parts.whole_series(file)), weighted)
    else:
        target.write(blocks, weighted)
    log = {
        "format": FORMAT,
        "version": VERSION,
        "output": {"file": out.name, "sha256": path_sha256(out), "layout": file.layout},
        "targets": resolver.targets.model_dump(mode="json", exclude_none=True),
        "target_files": resolver.files,
        "scenarios": len(after.weights),
        "base_effective_scenarios": base_effective,
        "effective_scenarios": effective,
        "old_curves": resolver.old_curves,
        "interpolation": _INTERPOLATION,
        "curves": list(_curves(rebasing, after)),
        "index_volatilities": {
            str(key): {"base": implied.volatility(key), "realised": after.volatility(key)}
            for key in after.first.series
            if key.kind == "index"
        },
        "figures": table.to_dict("records"),
        "martingales": {
            "before": _ratios(implied, goal.old),
            "after": _ratios(after, rebasing.curves),
        },
        "not_rebased": list(file.unread),
        "notes": [*file.notes, *resolver.notes, *_folder_notes(file, whole)],
        "warnings": [
            *resolver.warnings,
            *writing.weight_warnings(file.layout, weighted),
            *([] if whole else parts.cut_warnings(file)),
        ],
    }
    if copies is None:
        return log
    moved = (
        np.abs(ratios / log["martingales"]["before"][key] - 1).max()
        for key, ratios in log["martingales"]["after"].items()
    )
    return log | _resampling(rebasing, copies / copies.sum(), max(moved))


def input_warnings(file: ScenarioFile) -> list[str]:
    """A file that fails its own martingale tests may have been misread."""
    scenario_tests = ScenarioTests(None)
    scenario_tests.add(file.first)
    tests = scenario_tests.table(1e-4, 0.01)
    doubts = [
        (
            f"{file.name} is not risk-neutral as it was read: the {row.asset} misses by "
            f"{row.error:.1%} at {row.time:g} years. Check that times are years, and run `ownfunds "
            "scenarios test`."
        )
        for row in tests[tests["score"] > 1].nlargest(1, "score").itertuples()
    ]
    return [*file.warnings, *file.doubts, *doubts]


def _folder_notes(file: ScenarioFile, whole: bool) -> Iterator[str]:
    if whole:
        yield "Each file keeps its scenarios and years. The figures are for what all files have."
    if file.rows.unread_files:
        yield "The files that were not read are not in the output."


def _require_no_stale_prices(file: ScenarioFile, goal: Goal) -> None:
    """Weights alone apply to every column, understood or not."""
    if (goal.new or goal.variances) and file.unread_prices:
        fate = "left out" if file.layout == "variables" else "left on the old market"
        raise InputError(
            f"{file.name}: These look like prices, but are not understood, and would be {fate}: "
            f"{quoted(file.unread_prices)}. With --columns, map each to a native name such as "
            "EUR.index.NAME or EUR.return.NAME, or to `ignore` to accept that."
        )


def _require_met(resolver: Resolver, table: Any, effective: float, base: float) -> None:
    if not len(table):
        return
    worst = table.loc[table["score"].idxmax()]
    remedy = "Use more scenarios, or targets nearer to the base."
    if not worst["score"] <= 1:
        raise OwnfundsError(
            f"{resolver.name}: {(table['score'] > 1).sum()} of {len(table)} targets were missed. "
            f"The worst is the {worst['name']}: "
            f"{worst['realised']:.5g} for {worst['target']:.5g}. {remedy} Nothing was written."
        )
    if effective < (least := resolver.targets.min_effective * base):
        moves = (
            table[table["kind"] == "volatility"] if (table["kind"] == "volatility").any() else table
        )
        hardest = moves.loc[np.log(moves["target"] / moves["base"]).abs().idxmax()]
        raise OwnfundsError(
            f"{resolver.name}: The targets leave {effective:,.1f} effective scenarios, and "
            f"`min_effective` asks for {least:,.0f}. "
            f"The worst is the {hardest['name']}, from {hardest['base']:.5g} to "
            f"{hardest['target']:.5g}. {remedy} Nothing was written."
        )


def _blocks(
    file: ScenarioFile,
    rebasing: Rebasing,
    copies: Ints | None,
    weighted: bool,
    after: ImpliedMarket,
) -> Iterator[Block]:
    first = 0
    written = 0
    reweighted = bool(rebasing.goal.swaptions or rebasing.goal.variances)
    before_and_after = ScenarioTests(None), ScenarioTests(None)
    for block in file.blocks():
        place = slice(first, first := first + block.scenarios.count)
        table = block.table
        scenarios = rebasing.rescaled(block.scenarios)
        if reweighted:
            scenarios = replace(scenarios, sample=Sample(rebasing.weights[place]))
            for scenario_tests, tested in zip(
                before_and_after, (block.scenarios, scenarios), strict=True
            ):
                scenario_tests.add(tested)
        if copies is not None:
            picked = np.arange(scenarios.count).repeat(copies[place])
            times = len(scenarios.times)
            if not len(picked):
                continue
            scenarios = replace(
                scenarios.take(picked), sample=Sample(np.full(len(picked), 1 / copies.sum()))
            )
            ids = np.arange(written, written := written + len(picked)).repeat(times) + 1
            table = table.take((picked[:, None] * times + np.arange(times)).ravel())
            name = file.keys[SCENARIO]
            table = table.set_column(table.column_names.index(name), name, pa.array(ids))
        after.add(scenarios)
        yield writing.refilled(file, table, scenarios, weighted)
    if reweighted:
        _require_risk_neutral(*before_and_after)


def _require_risk_neutral(before: ScenarioTests, after: ScenarioTests) -> None:
    """The weights must not break what was no target."""
    old, new = (scenario_tests.table(0.001, 0.01) for scenario_tests in (before, after))
    if len(broken := new[(new["score"] > 1) & (old["score"] <= 1)]):
        worst = broken.loc[broken["score"].idxmax()]
        raise OwnfundsError(
            f"The weights break the martingale test of the {worst['asset']} at {worst['time']:g} "
            f"years, by {worst['error']:.2%}. "
            "Raise `importance.martingale`, or use targets nearer to the base. Nothing was written."
        )


def _curves(rebasing: Rebasing, after: ImpliedMarket) -> Iterator[dict[str, Any]]:
    """Continuous zero rates at time 0."""
    for key in after.first.series:
        if key.kind in BONDS and (curve := rebasing.goal.new.get((key.economy, key.kind != "zcb"))):
            base, realised = (np.log(s.first.series[key][0, 0]) for s in (rebasing.implied, after))
            logs = {"base": base, "target": curve.log_discount(key.term), "realised": realised}
            yield {"name": str(key)} | {name: -log / key.term for name, log in logs.items()}


def _ratios(implied: ImpliedMarket, curves: Curves) -> dict[str, Floats]:
    years, steps = whole_years(implied.first)
    keys = traded(implied.first)
    return {"time": years} | {
        str(k): implied.mean(k)[steps] / price_today(k, years, curves) for k in keys
    }


def _resampling(rebasing: Rebasing, weights: Floats, moved: float) -> dict[str, Any]:
    """What equal weights cost: the worst relative price error of each kind, before and after."""
    tables = [rebasing.table(w) for w in (rebasing.weights, weights)]
    before, after = (
        t["error"].abs().groupby(t["kind"]).max().to_dict() if len(t) else dict[str, float]()
        for t in tables
    )
    costs = {
        "distinct_scenarios": np.count_nonzero(weights),
        "largest_martingale_change": moved,
        "worst_errors": after,
        "worst_errors_with_weights": before,
    }
    return {
        "effective_scenarios": Sample(weights).effective_count,
        "figures": tables[1].to_dict("records"),
        "resample": costs,
    }
