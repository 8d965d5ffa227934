"""Using a proxy outside a run, and the points to fit one to."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from ownfunds.configs.base import Reading
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.proxy.polynomial import Domain
from ownfunds.core.proxy.validation import validation_points
from ownfunds.core.rebase.design import outer_points
from ownfunds.core.rng.streams import stream
from ownfunds.tasks.artefacts.drivers import resolved_driver
from ownfunds.tasks.audit.files import plain, write_new
from ownfunds.tasks.audit.workspace import File, Location, Workspace
from ownfunds.tasks.formats.config_file import load_config
from ownfunds.tasks.formats.documents import validated
from ownfunds.tasks.formats.exports import csv_bytes, monomial_table
from ownfunds.tasks.formats.points import read_points
from ownfunds.tasks.formats.proxy_file import Proxy, read_proxy
from ownfunds.tasks.formats.proxy_workbook import proxy_workbook
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.text import read_bytes


def predict(
    proxy: File,
    points: File,
    *,
    target: str | None = None,
    confidence: float = 0.9,
    workspace: Location = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> dict[str, Any]:
    """Evaluate a proxy file, or a run's proxy, at each row of a table of driver values."""
    loaded, warnings = _load(str(proxy), workspace)
    target = target or next(iter(loaded.targets))
    domain = loaded.domain
    if target not in loaded.targets:
        raise InputError(f"The proxy has no target '{target}'. {suggest(target, loaded.targets)}")
    if not 0 < confidence < 1:
        raise InputError(f"--confidence {confidence:g} must be between 0 and 1, as 0.9.")
    reading = validated(Reading, {"decimal": decimal, "sheet": sheet}, "The options")
    table = read_points(Source(str(points), read_bytes(Path(points)), reading), domain.names)
    where = table.frame.to_numpy(float)
    polynomial = loaded.targets[target]
    with np.errstate(over="ignore", invalid="ignore"):
        values = polynomial(where)
        errors = polynomial.std_errors(where)
    if not np.isfinite(values).all():
        row = table.frame.index[np.argmin(np.isfinite(values))]
        raise InputError(
            f"{points}, row {row}: The point is too far outside the fitting range. Correct it."
        )
    outside = [
        [n for n, out in zip(domain.names, row, strict=True) if out]
        for row in domain.outside(where)
    ]
    if count := sum(map(bool, outside)):
        warnings.append(f"{count:,} of {len(where):,} points lie outside the fitting range.")
    reach = ndtri((1 + confidence) / 2) * errors
    figures = plain(
        {"values": values, "std_errors": errors, "lower": values - reach, "upper": values + reach}
    )
    return {
        "target": target,
        **figures,
        "confidence": confidence,
        "outside_range": outside,
        "warnings": [*warnings, *table.warnings],
        "notes": table.notes,
    }


def formula(proxy: File, out: File, *, workspace: Location = None) -> dict[str, Any]:
    """Write a proxy as plain monomial terms (.csv), or as a workbook with live formulas (.xlsx)."""
    writer = {".csv": monomial_table, ".xlsx": proxy_workbook}.get(Path(out).suffix.lower())
    if writer is None:
        raise InputError(f"{out} must end in .csv or .xlsx.")
    loaded, warnings = _load(str(proxy), workspace)
    write_new(Path(out), writer(loaded.targets))
    return {"out": str(out), "targets": list(loaded.targets), "warnings": warnings}


def points(
    config: File, out: File, *, validation: bool = False, overrides: Sequence[str] = ()
) -> dict[str, Any]:
    """Write the outer points for the user's model to value; or the points to validate at."""
    settings = load_config(Path(config), overrides).config
    if not settings.drivers or not all(driver.range for driver in settings.drivers.values()):
        raise InputError(f"{config} needs `risk_drivers`, each with a `range`. Add them.")
    drivers = [resolved_driver(name, section, None) for name, section in settings.ranges.items()]
    if validation:
        rng = stream(settings.seed, "validation")
        none = np.zeros((0, len(drivers)))
        values = validation_points(
            Domain.of(drivers), settings.validation.combined, none, rng
        ).values
    else:
        values = outer_points(drivers, settings.proxy.outer, stream(settings.seed, "outer points"))
    rows = ([number, *row] for number, row in enumerate(values.tolist(), start=1))
    write_new(Path(out), csv_bytes([["point", *settings.drivers], *rows]))
    return {"out": str(out), "points": len(values), "drivers": list(settings.drivers)}


def _load(reference: str, workspace: Location) -> tuple[Proxy, list[str]]:
    """From a file or a run, with any warnings about it."""
    path = Path(reference)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return read_proxy(read_bytes(path), reference), []
    opened = Workspace.open(workspace)
    manifest = opened.manifest(opened.resolve(reference))
    run, steps = manifest["run"], manifest["steps"]
    if "proxy.json" not in manifest["copies"]:
        raise InputError(f"The run {run} has no proxy. Use one that got past the step fit.")
    if steps["validate"]["state"] == "failed":
        raise InputError(f"The proxy of the run {run} failed validation. Use another run.")
    warnings = [f"The gate {gate} was waived." for gate in manifest["waivers"]]
    if steps["validate"]["state"] == "skipped":
        warnings.append("The proxy was not validated.")
    return read_proxy(
        opened.store.read(manifest["copies"]["proxy.json"], "The proxy"), run
    ), warnings
