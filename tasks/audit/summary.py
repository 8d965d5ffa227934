"""A run in brief, as `run` returns it."""

from typing import Any

from ownfunds.tasks.audit.manifest import RATIOS, Manifest, checks, standard_charges
from ownfunds.tasks.audit.workspace import Workspace

_STEP_FIELDS = ("state", "reason", "seconds", "computing_seconds", "computed_in")


def summary(workspace: Workspace, manifest: Manifest) -> dict[str, Any]:
    path = workspace.manifest_path(manifest["run"])
    copies = {name: str(path.with_name(name)) for name in manifest["copies"]}
    return {
        "run": manifest["run"],
        "name": manifest["name"],
        "status": manifest["status"],
        "parent": manifest["parent"],
        "valuation_date": manifest["config"].get("valuation_date"),
        "currency": manifest["config"].get("currency"),
        "results": manifest["results"],
        "standard_formula": standard_charges(manifest),
        "steps": {
            name: {key: value for key, value in record.items() if key in _STEP_FIELDS}
            for name, record in manifest["steps"].items()
        },
        "figures": {
            n: step["figures"] for n, step in manifest["steps"].items() if "figures" in step
        },
        "checks": checks(manifest),
        "waivers": manifest["waivers"],
        "warnings": warnings(manifest),
        "error": manifest.get("error"),
        "services_seconds": manifest.get("services_seconds"),
        "report": copies.get("report.html"),
        "diagnosis": copies.get("diagnosis.html"),
        "proxy": copies.get("proxy.json"),
        "manifest": str(path),
        "workspace": str(workspace.root),
    }


def warnings(manifest: Manifest) -> list[str]:
    results = checks(manifest)
    messages = [
        f"{c['name']}: {c['failures'][0]} {c['remedy']}".rstrip()
        for c in results
        if not c["passed"] and c["severity"] == "warning"
    ]
    if "report.html" in manifest["copies"]:
        unknown = manifest["config"]["waivers"].keys() - {check["name"] for check in results}
        messages += [
            f"The waiver of '{gate}' names no gate of this run." for gate in sorted(unknown)
        ]
        if "proxy.json" in manifest["copies"] and "proxy_mean_deviation" not in manifest["results"]:
            messages.append("This run did not validate the proxy against full valuations.")
    return messages


def figure(name: str, value: float | None) -> str:
    """A headline figure as text."""
    if value is None:
        return ""
    return format(value, "z.2%" if name in RATIOS else "z.4f" if 0 < abs(value) < 10 else "z,.2f")
