"""Using a proxy outside a run."""

import os
from pathlib import Path
from typing import Any

from ownfunds.configs.base import Reading
from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.workspace import Location, Workspace
from ownfunds.tasks.formats.documents import validated
from ownfunds.tasks.formats.points import read_points
from ownfunds.tasks.formats.proxy_file import PROXY, Proxy, read_proxy
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.text import read_bytes


def predict(
    proxy: str | os.PathLike[str],
    points: str | os.PathLike[str],
    *,
    workspace: Location = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> dict[str, Any]:
    """Evaluate a proxy file, or a run's proxy, at each row of a table of driver values."""
    loaded, warnings = load_proxy(str(proxy), workspace)
    reading = validated(Reading, {"decimal": decimal, "sheet": sheet}, "Options")
    domain = loaded.first.domain
    table = read_points(Source(str(points), read_bytes(Path(points)), reading), domain.names)
    values = table.frame[list(domain.names)].to_numpy(float)
    outside = domain.outside(values)
    if outside.any():
        warnings.append(
            f"{outside.any(axis=1).sum()} of {len(values)} points lie outside the fitting range."
        )
    return {
        "target": next(iter(loaded.targets)),
        "values": loaded.first(values).tolist(),
        "outside_range": [
            [n for n, out in zip(domain.names, row, strict=True) if out] for row in outside
        ],
        "warnings": warnings,
    }


def load_proxy(reference: str, workspace: Location) -> tuple[Proxy, list[str]]:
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
    return read_proxy(opened.store.read(manifest["copies"]["proxy.json"], PROXY), PROXY), warnings
