"""Commands that read the audit trail."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

from ownfunds import flows
from ownfunds.configs.renamed import current_path
from ownfunds.flows.cli.options import Json, Run, WorkspaceDir
from ownfunds.flows.cli.output import emit, run_lines, say, table
from ownfunds.tasks.audit.summary import figure

_MOST_FILES = 15
_MATCHES = {
    "approval": "The expected hash is that of this run's approval.",
    "file": "The expected hash is this file's SHA-256.",
    "stated": "The pack states the expected hash, but CANNOT PROVE that it belongs to this run.",
    "none": "The expected hash DOES NOT MATCH.",
}
app = Typer()


@app.command()
def runs(workspace: WorkspaceDir = None, as_json: Json = False) -> None:
    """List the runs, newest first."""

    def row(run: dict[str, Any]) -> list[str]:
        marks = ["approved"] if run["approved"] else []
        if run["waivers"]:
            marks.append("waived")
        started = run["started"][:16].replace("T", " ")
        status = ", ".join([run["status"], *marks])
        figures = (figure(name, run["results"].get(name)) for name in ("bel", "scr"))
        return [run["run"], started, run["name"], run["valuation_date"] or "", status, *figures]

    def lines(answer: dict[str, Any]) -> Iterator[str]:
        header = ["RUN", "STARTED (UTC)", "NAME", "VALUATION", "STATUS", "BEL", "SCR"]
        yield from table([header, *map(row, answer["runs"])], right=[5, 6])
        yield from (f"{run} is running" for run in answer["running"])

    emit(flows.runs(workspace=workspace), as_json, lines)


@app.command()
def show(run: Run, workspace: WorkspaceDir = None, as_json: Json = False) -> None:
    """Show a run: its figures, steps, inputs and approvals."""
    emit(flows.show(run, workspace=workspace), as_json, _show_lines)


def _show_lines(run: dict[str, Any]) -> Iterator[str]:
    yield from run_lines(run)
    parent = f", from run {run['parent']}" if run["parent"] else ""
    yield f"Started {run['started']} by {run['user']} ({run['trigger']}{parent})"
    yield from _approval_lines(run)
    if run["error"]:
        yield f"Error: {run['error']}"
    rows = [("STEP", "STATE", "CHECKS PASSED", "COMPUTED IN", "")]
    for name, step in run["steps"].items():
        passed = [
            check["passed"] for check in run["checks"] if check["name"].startswith(f"{name}.")
        ]
        count = f"{sum(passed)} of {len(passed)}" if passed else ""
        reason = step.get("reason", "") if step["state"] == "skipped" else ""
        rows.append((name, step["state"], count, step.get("computed_in", ""), reason))
    files = [(file["name"], file["sha256"]) for file in run["sources"].values()]
    yield from ("", *table(rows), "", *table([("INPUT", "SHA-256"), *files]), "")
    yield f"Manifest: {run['manifest']}"


def _approval_lines(answer: dict[str, Any]) -> Iterator[str]:
    for entry in answer["approvals"]:
        yield f"Approved {entry['time']} by {entry['by']}: {entry['reason'] or 'no reason given'}"
        stated = "" if entry["proven"] else " (stated, not proven)"
        yield f"  Approval hash: {entry['hash']}{stated}"


@app.command()
def trace(
    run: Run,
    name: Annotated[str, Argument(metavar="FIGURE", help="Such as scr or bel.")],
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Walk from a figure back to the input files."""

    def lines(answer: dict[str, Any]) -> Iterator[str]:
        yield f"{name} = {figure(name, answer['value'])} in run {answer['run']}"
        for step in answer["steps"]:
            yield f"{step['step']}, computed in run {step['computed_in']}, read"
            yield from table((f"  {key}", content[:12]) for key, content in step["inputs"].items())
        files = [*answer["files"].values(), answer["config_file"] | {"name": "the configuration"}]
        yield from ("Input files, as stored", *table((f"  {f['name']}", f["path"]) for f in files))

    emit(flows.trace(run, name, workspace=workspace), as_json, lines)


@app.command()
def diff(
    a: Annotated[str, Argument(help="The earlier run.")],
    b: Annotated[str, Argument(help="The later run.")],
    explain: Annotated[
        bool, Option("--explain", help="Attribute the change in BEL and SCR.")
    ] = False,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Show what changed between two runs."""
    if explain:
        say("Computing the runs in between")
    emit(flows.diff(a, b, workspace=workspace, explain=explain), as_json, _diff_lines)


def _diff_lines(answer: dict[str, Any]) -> Iterator[str]:
    from ownfunds.tasks.audit.differences import described

    for part in ("configuration", "inputs", "code", "environment", "results"):
        yield f"{part.capitalize()}{'' if answer[part] else ': no change'}"
        if part == "code" and len(answer[part]) > _MOST_FILES:
            yield f"  {_files(answer[part])}"
        elif part != "results":
            for key, change in answer[part].items():
                current = ".".join(map(str, current_path(tuple(key.split(".")))))
                yield f"  {described(current, change)}"
    rows = [
        (f"  {n}", *(figure(n, value) for value in c.values()))
        for n, c in answer["results"].items()
    ]
    yield from table(
        [("", answer["a"], answer["b"], "CHANGE"), *rows] if rows else [], right=[1, 2, 3]
    )
    if "attribution" in answer:
        names = [name for name in answer["attribution"][0] if name != "cause"]
        causes = [
            (f"  {row['cause']}", *(figure(n, row[n]) for n in names))
            for row in answer["attribution"]
        ]
        yield from table([("Attribution", *map(str.upper, names)), *causes], right=[1, 2])
        yield f"Waterfall: {answer['waterfall']}"


@app.command()
def verify(
    run: Annotated[str, Argument(metavar="RUN|PACK.zip")],
    recompute: Annotated[bool, Option("--recompute", help="Also compute it all again.")] = False,
    trust_code: Annotated[bool, Option("--trust-code", help="Run a pack's own model.")] = False,
    expect: Annotated[
        str | None, Option(metavar="HASH", help="The hash that `approve` printed.")
    ] = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Check that a run or an audit pack is unaltered."""
    from ownfunds.tasks.audit.integrity import described

    answer = flows.verify(
        run, workspace=workspace, recompute=recompute, trust_code=trust_code, expect=expect
    )
    emit(answer, as_json, _verify_lines)
    for fault in answer["faults"]:
        say(f"Error: {described(fault)}")
    raise Exit(0 if answer["verified"] else 1)


def _files(names: Collection[str]) -> str:
    if len(names) > _MOST_FILES:
        return f"{len(names):,} files, which --json lists"
    return ", ".join(names)


def _explanation_lines(replay: dict[str, Any]) -> Iterator[str]:
    for correction in replay["corrections"]:
        figures = ", ".join(correction["figures"]) or "this"
        yield f"A correction in version {correction['version']} may explain {figures}."
        yield f"  It affects: {correction['runs']} (from the step {correction['step']} on)."
        yield f"  What was wrong: {correction['wrong']}."
    if replay["unexplained"] or not replay["corrections"]:
        yield f"No known correction explains {', '.join(replay['unexplained']) or 'this'}."
    yield from replay["how_to_replay"]


def _verify_lines(answer: dict[str, Any]) -> Iterator[str]:
    yield f"Run {answer['run']} {'verifies' if answer['verified'] else 'DOES NOT VERIFY'}."
    if replay := answer["recomputed"]:
        yield f"Recomputed: {replay['verdict']}."
        differing = {n: r for n, r in replay["results"].items() if r["recorded"] != r["recomputed"]}
        yield from (f"  {n}: {r['recorded']} -> {r['recomputed']}" for n, r in differing.items())
        for label, key in (
            ("Other bytes in", "steps_that_differ"),
            ("Code changed since", "code_changed"),
        ):
            if replay[key]:
                yield f"{label}: {_files(replay[key])}"
        if replay["error"]:
            yield replay["error"]
        if replay["verdict"] == "different":
            yield from _explanation_lines(replay)
    yield from _approval_lines(answer)
    if not answer["approvals"] and not answer["faults"]:
        yield "No approval is recorded."
    # Beside another fault, a matching hash vouches for nothing.
    if answer["match"] == "none" or (answer["match"] and not answer["faults"]):
        yield _MATCHES[answer["match"]]
    yield f"Ledger head: {answer['ledger_head']}"
