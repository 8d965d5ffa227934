"""Between quarter ends: the balance sheet after market moves, from a run's proxy alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ownfunds.configs.base import plausible
from ownfunds.core.risk.kinds import KINDS
from ownfunds.core.arrays import Floats
from ownfunds.core.capital.measures import TAIL_OUTSIDE
from ownfunds.core.capital.requirement import Loss, Requirement
from ownfunds.core.errors import InputError, suggest
from ownfunds.tasks.artefacts.balance_sheet import Balance, sheet
from ownfunds.tasks.artefacts.capital import CapitalSettings
from ownfunds.tasks.artefacts.proxy import load_proxy
from ownfunds.tasks.audit.files import plain
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.audit.workspace import Location, Workspace
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.config_file import stored_config

_COMPOUNDING = ("index-return", "bond-fund-return", "exchange-rate")


def revalue(
    run: str | None = None, *, moves: Mapping[str, float], workspace: Location = None
) -> dict[str, Any]:
    """`moves` are drivers' values today. Without `run`, the last approved one is used."""
    opened = Workspace.open(workspace)
    approvals = opened.ledger.entries("approval")
    approved = [entry["run"] for entry in approvals]
    if run is None and not approved:
        raise InputError("No run is approved. Approve one, or name the run to use.")
    manifest = opened.manifest(opened.resolve(run) if run else approved[-1])
    settings, context = _opened(opened, manifest)
    proxy = load_proxy(context)
    found = settings.requirement(context, proxy)
    point = _point(found, moves)
    moved, domain, old = _after(found, point), found.loss.proxy.domain, manifest["results"]
    results = {"scr": settings.total(moved.scr)}
    if "bel" in old and (bel := proxy.targets.get("bel")):
        results["bel"] = old["bel"] + bel(point[None])[0] - bel.at_base
    if balance := Balance.stored(settings.margin, context, settings.distribution.target(proxy)):
        surplus = balance.assets - balance.bel - found.loss(point[None])[0]
        changes = balance.curve_changes(found.world.drivers, point[None])
        margin = balance.unhedged(moved) * balance.factor(0, changes)[0]
        if "assets" in old and "bel" in results:
            results["assets"] = surplus + results["bel"]
        results |= sheet(surplus, 0.0, margin, results["scr"])
    warnings = _extrapolations(moved, point, settings.capital.max_outside)
    if manifest["run"] not in approved:
        warnings.append(f"The run {manifest['run']} is not approved.")
    if run is None and len({entry["name"] for entry in approvals}) > 1:
        warnings.append(
            f"Several books are approved, and '{manifest['name']}' was the last. Name the run to "
            "use another."
        )
    before = {name: old[name] for name in results if name in old}
    point_by_name = dict(zip(domain.names, point, strict=True))
    return dict(
        plain(
            {
                "run": manifest["run"],
                "name": manifest["name"],
                "valuation_date": manifest["config"].get("valuation_date"),
                "drivers": point_by_name,
                "results": results,
                "before": before,
                "warnings": warnings,
            }
        )
    )


def _extrapolations(moved: Requirement, point: Floats, most: float) -> list[str]:
    domain = moved.loss.proxy.domain
    warnings = [
        f"{name} is at {point[n]:g}, outside its fitting range of {domain.low[n]:g} to "
        f"{domain.high[n]:g}. Make a new run."
        for n, name in enumerate(domain.names)
        if domain.outside(point)[n]
    ]
    share, in_tail = moved.shares_outside()
    if share > most or in_tail > TAIL_OUTSIDE:
        warnings.append(
            f"{share:.1%} of the draws now leave the fitting range, and {in_tail:.0%} of those in "
            "the tail, so the SCR is extrapolated."
        )
    return warnings


def _opened(workspace: Workspace, manifest: Manifest) -> tuple[CapitalSettings, Context]:
    settings = CapitalSettings.of(stored_config(manifest))
    if settings is None or "scr" not in manifest["results"]:
        raise InputError(f"The run {manifest['run']} has no SCR. Choose another.")
    if settings.capital.horizon_months:
        raise InputError(
            f"The proxy of the run {manifest['run']} is for a later date. Use a run without "
            "`capital.horizon_months`."
        )
    return settings, Context.of_run(workspace.store, manifest)


def _point(found: Requirement, moves: Mapping[str, float]) -> Floats:
    """A bond fund that follows the curve does so here too, unless it is given."""
    world, names = found.world, found.loss.proxy.domain.names
    for name, value in moves.items():
        if name not in names:
            raise InputError(f"--move: There is no driver '{name}'. {suggest(name, names)}")
        if reason := plausible(value, *KINDS[world.drivers[world.column(name)].kind][:2]):
            raise InputError(f"--move {name}: {reason}")
    (point,) = world.points({name: np.array([value]) for name, value in moves.items()}, 1)
    return np.array([moves.get(name, value) for name, value in zip(names, point, strict=True)])


def _after(found: Requirement, point: Floats) -> Requirement:
    """The same year's moves, from the new point."""
    proxy, world = found.loss.proxy, found.world
    compounding = np.array([driver.kind in _COMPOUNDING for driver in world.drivers])
    floors = [-np.inf if driver.floor is None else driver.floor for driver in world.drivers]
    draws = np.where(
        compounding, (1 + point) * (1 + found.draws) - 1, point + found.draws - proxy.domain.base
    )
    loss = Loss(replace(proxy, domain=replace(proxy.domain, base=point)), found.loss.sign)
    return replace(found, loss=loss, draws=np.maximum(draws, floors))
