"""Between quarter ends: the balance sheet after market moves, from a run's proxy alone."""

from collections.abc import Mapping, Sequence
from typing import Any

from ownfunds.configs.base import plausible
from ownfunds.core.arrays import Floats
from ownfunds.core.capital.balance_sheet import solvency
from ownfunds.core.capital.measures import TAIL_OUTSIDE
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.capital.revaluation import Revaluation
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect, kind_of
from ownfunds.tasks.artefacts import omissions
from ownfunds.tasks.artefacts.balance_sheet import load_balance_sheet
from ownfunds.tasks.artefacts.capital import CapitalSettings
from ownfunds.tasks.artefacts.proxy import load_proxy
from ownfunds.tasks.audit.files import plain
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.audit.workspace import Location, Workspace
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.config_file import stored_config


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
    revaluation = Revaluation(settings.requirement(context, proxy), moves)
    _require_plausible(moves, revaluation.before.world.drivers)
    earlier = manifest["results"]
    results = {"scr": settings.total(revaluation.after.scr)}
    if "bel" in earlier and "bel" in proxy.targets:
        results["bel"] = revaluation.value(earlier["bel"], proxy.targets["bel"])
    omitted = omissions.from_capital(settings.rigid_bond_funds, context)
    target = settings.distribution.target(proxy)
    if sheet := load_balance_sheet(settings.margin, context, target, lambda: revaluation.before):
        surplus = revaluation.surplus(sheet)
        if "assets" in earlier and "bel" in results:
            results["assets"] = surplus + results["bel"]
        results |= solvency(surplus, revaluation.risk_margin(sheet), results["scr"])
        omitted += omissions.from_margin(sheet, revaluation.before, settings.capital, context)
    warnings = _extrapolations(revaluation.after, revaluation.point, settings.capital.max_outside)
    warnings += [f"{rule.finding} {rule.remedy}" for suite in omitted for rule in suite.rules]
    warnings += _unmoved_bond_funds(revaluation)
    warnings += _other_cost_of_capital(manifest, settings)
    if manifest["run"] not in approved:
        warnings.append(f"The run {manifest['run']} is not approved.")
    if run is None and len({entry["name"] for entry in approvals}) > 1:
        warnings.append(
            f"Several books are approved, and '{manifest['name']}' was the last. Name the run to "
            "use another."
        )
    summary = {
        "run": manifest["run"],
        "name": manifest["name"],
        "valuation_date": manifest["config"].get("valuation_date"),
        "drivers": dict(zip(proxy.domain.names, revaluation.point, strict=True)),
        "results": results,
        "before": {name: earlier[name] for name in results if name in earlier},
        "warnings": warnings,
    }
    return dict(plain(summary))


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


def _unmoved_bond_funds(revaluation: Revaluation) -> list[str]:
    """Only an implied return follows a move in the curve by itself."""
    world, moves = revaluation.before.world, revaluation.moves
    curves = [d for d in world.drivers if has_effect(d, effects.CurveMove) and not d.economy]
    if not any(moves.get(driver.name) for driver in curves):
        return []
    return [
        f"The curve moves, but the bond funds do not. Add --move {driver.name}=RETURN."
        for driver in world.drivers
        if has_effect(driver, effects.BondFundLevel) and driver.name not in (*moves, *world.implied)
    ]


def _other_cost_of_capital(manifest: Manifest, settings: CapitalSettings) -> list[str]:
    """The first release gave a Swiss run the EU's rate."""
    recorded = manifest["steps"]["scr"]["figures"].get("risk_margin")
    if not recorded or not settings.margin:
        return []
    if (recorded["rate"], recorded["taper"]) == (settings.margin.rate, settings.margin.taper):
        return []
    return [
        "The run took another rule for its risk margin than applies to it, so not all of the "
        "change is the market's. Make a new run."
    ]


def _opened(workspace: Workspace, manifest: Manifest) -> tuple[CapitalSettings, Context]:
    settings = CapitalSettings.of(stored_config(manifest))
    if "scr_standard" in manifest["results"]:
        raise InputError(
            f"The run {manifest['run']} has standard charges, which no proxy gives. Make a new run "
            "on the moved market data."
        )
    if settings is None or "scr" not in manifest["results"]:
        raise InputError(f"The run {manifest['run']} has no SCR. Choose another.")
    if settings.capital.horizon_months:
        raise InputError(
            f"The proxy of the run {manifest['run']} is for a later date. Use a run without "
            "`capital.horizon_months`."
        )
    return settings, Context.of_run(workspace.store, manifest)


def _require_plausible(moves: Mapping[str, float], drivers: Sequence[Driver]) -> None:
    bounds = {driver.name: kind_of(driver).bounds for driver in drivers}
    for name, value in moves.items():
        if name not in bounds:
            raise InputError(f"--move: There is no driver '{name}'. {suggest(name, bounds)}")
        if reason := plausible(value, *bounds[name]):
            raise InputError(f"--move {name}: {reason}")
