"""From a figure back to the input files."""

from typing import Any

from ownfunds.core.errors import InputError, suggest
from ownfunds.tasks.audit.manifest import DONE, SOURCE, STANDARD_FORMULA, Manifest, standard_charges


def lineage(manifest: Manifest, figure: str) -> dict[str, Any]:
    """The steps, latest first, with the artefacts that pass between them, and then the files."""
    steps = {name: step for name, step in manifest["steps"].items() if step["state"] in DONE}
    makers = {key: name for name, step in steps.items() for key in step["results"]}
    values = dict(manifest["results"])
    for charge, value in (standard_charges(manifest) or {}).items():
        for key in (f"{STANDARD_FORMULA}.{charge}", charge):
            makers.setdefault(key, STANDARD_FORMULA)
            values.setdefault(key, value)
    if (maker := makers.get(figure)) is None:
        advice = suggest(figure, values)
        raise InputError(f"The run {manifest['run']} has no figure '{figure}'. {advice}")
    charge = figure.removeprefix(f"{STANDARD_FORMULA}.")
    needed: set[str] = set()
    chain = []
    for name, step in reversed(steps.items()):
        outputs = {n: a for n, a in step["outputs"].items() if f"{name}/{n}" in needed}
        if not outputs and name != maker:
            continue
        # The figure rests on all of its step's inputs; an output may name the ones it rests on.
        everything = step["fingerprint"]["inputs"]
        sets = [step["origins"].get(key, everything) for key in outputs or [charge]]
        inputs = {key: value for key, value in everything.items() if any(key in s for s in sets)}
        needed |= inputs.keys()
        chain.append({
            "step": name,
            "computed_in": step["computed_in"],
            "key": step["key"],
            "settings": step["fingerprint"]["settings"],
            "outputs": outputs,
            "inputs": inputs,
        })  # fmt: skip
    return {
        "run": manifest["run"],
        "figure": figure,
        "value": values[figure],
        "steps": chain,
        "files": {k: file for k, file in manifest["sources"].items() if f"{SOURCE}/{k}" in needed},
        "config_file": manifest["config_file"],
    }
