"""The shape of a run's manifest."""

from collections.abc import Iterator
from typing import Any, Literal, NotRequired, TypedDict

from ownfunds.tasks.audit.store import Artefact

FORMAT = "ownfunds-manifest"
VERSION = 1
State = Literal["ran", "reused", "skipped", "failed"]
Status = Literal["running", "completed", "waiting", "failed", "interrupted", "crashed"]
# The other results are amounts.
RATIOS = {"proxy_mean_deviation", "chance_below_100", "mcr_ratio"}
RATIOS |= {"solvency_ratio", "solvency_ratio_without_va"}
DONE = ("ran", "reused")
STANDARD_FORMULA = "standard_formula"  # the step whose charges the summary holds
SOURCE = "source"  # in place of a step's name, before the key of an input file
EXCHANGE = "exchange"  # an external model's folder
RESULTS = "results.csv"  # each of its jobs' answer
CHUNKS = "chunks"  # the folder of unfinished steps' finished jobs
APPROVED = "approved/proxy.json"  # the last approved proxy, as an input of a step


class Fingerprint(TypedDict):
    """All that a step's outputs depend on. Its hash is the step's key."""

    settings: dict[str, Any]  # the step's slice of the configuration, with the seed
    inputs: dict[str, str]  # "step/output" or "source/key": SHA-256
    code: str  # hash of the source files that the step can reach
    libraries: dict[str, str]


class StepRecord(TypedDict, total=False):
    state: State
    reason: str  # why it was skipped or failed
    key: str
    fingerprint: Fingerprint
    outputs: dict[str, Artefact]
    origins: dict[str, list[str]]  # for outputs that rest on only some of the inputs
    results: dict[str, float]  # headline figures
    figures: dict[str, Any]  # the rest
    checks: list[dict[str, Any]]
    computed_in: str  # the run
    started: str
    seconds: float
    computing_seconds: float  # without checks and storage


class InputFile(Artefact):
    name: str  # as the configuration gives it
    libraries: NotRequired[dict[str, str]]  # versions of those that the user's Python imports


class Manifest(TypedDict):
    format: str
    version: int
    run: str
    name: str
    status: Status
    trigger: str  # run, rerun or schedule
    parent: str | None
    user: str
    started: str
    finished: str | None
    config: dict[str, Any]
    config_file: Artefact
    sources: dict[str, InputFile]  # by configuration key
    environment: dict[str, Any]
    code: Artefact  # a zip of the source that ran
    steps: dict[str, StepRecord]
    results: dict[str, float]
    waivers: dict[str, str]  # those that let a failed gate pass
    copies: dict[str, Artefact]  # files beside the manifest, by name
    approved_proxy: Artefact | None  # the one that this run's proxy was compared with
    approved_run: NotRequired[dict[str, Any] | None]  # the figures that the report compares with
    services_seconds: NotRequired[float]
    error: NotRequired[str]


def artefacts(manifest: Manifest) -> Iterator[tuple[str, Artefact]]:
    """Every stored file that a run refers to, with its name."""
    yield "configuration", manifest["config_file"]
    yield "code", manifest["code"]
    for key, source in manifest["sources"].items():
        yield f"{SOURCE}/{key}", source
    if approved := manifest["approved_proxy"]:
        yield "approved proxy", approved
    for step, record in manifest["steps"].items():
        for name, output in record.get("outputs", {}).items():
            yield f"{step}/{name}", output
    yield from manifest["copies"].items()


def title(manifest: Manifest) -> str:
    """The run's name in Prefect and MLflow, such as `orsa at 2025-12-31 (3f2a9c01b7de)`."""
    day = manifest["config"].get("valuation_date")
    return f"{manifest['name']}{f' at {day}' if day else ''} ({manifest['run']})"


def checks(manifest: Manifest) -> list[dict[str, Any]]:
    return [check for record in manifest["steps"].values() for check in record.get("checks", [])]


def blocks(check: dict[str, Any]) -> bool:
    return not check["passed"] and check["severity"] == "critical" and not check.get("waiver")


def standard_charges(manifest: Manifest) -> dict[str, float] | None:
    """The gross charges of the standard formula, if the run got so far."""
    step = manifest["steps"].get(STANDARD_FORMULA)
    return step["figures"]["charges"] if step and step["state"] in DONE else None
