"""A run's approvals, each with the hash that `approve` printed, and what that hash proves.

That hash is of the approval's line in the workspace's ledger. A pack's ledger has only the run's
own lines, chained anew. Each keeps its first hash as `origin`, and from pack version 2 its first
`previous` as `origin_previous`, so that the line can be put together and hashed again.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, TypedDict

from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.files import digest, sha256
from ownfunds.tasks.audit.ledger import Entry, line_of

_LINKS = ("origin", "origin_previous", "previous", "hash")


class Approval(TypedDict):
    by: str
    user: str
    time: str
    reason: str | None
    hash: str  # as `approve` printed it
    proven: bool  # whether that hash follows from this approval and this run's manifest


def first_hash(entry: Entry) -> str:
    """The hash that the line had in the workspace where it was written."""
    return str(entry.get("origin", entry["hash"]))


def for_pack(entry: Entry) -> dict[str, Any]:
    """The line's fields, with what is known of its place in the first ledger."""
    if "origin" in entry:
        return {key: value for key, value in entry.items() if key not in ("previous", "hash")}
    return _content(entry) | {"origin": entry["hash"], "origin_previous": entry["previous"]}


def approvals_of(entries: Sequence[Entry], run: str) -> list[Approval]:
    lines = [entry for entry in entries if entry.get("run") == run]
    seal = next((entry for entry in reversed(lines) if entry["event"] == "run"), None)
    approvals = list[Approval]()
    sealed = False
    link = None  # the hash of the first form of the line before, if that covers the manifest
    for entry in lines:
        original = _original(entry, entry.get("origin_previous", link))
        sealed = sealed or entry is seal
        if original is None or seal is None:
            covers = False
        elif "manifest" in entry:
            covers = entry["manifest"] == seal["manifest"]
        elif "origin" in entry:
            covers = link is not None and original["previous"] == link
        else:
            covers = sealed  # by the chain, which is all here
        link = sha256(line_of(original)) if original and covers else None
        if entry["event"] == "approval":
            approvals.append(
                Approval(
                    by=entry["by"],
                    user=entry["user"],
                    time=entry["time"],
                    reason=entry["reason"],
                    hash=first_hash(entry),
                    proven=covers,
                )
            )
    return approvals


def contradictions(entries: Sequence[Entry]) -> Iterator[str]:
    """What no honest ledger holds, even though each of its lines follows from the one before."""
    manifests: dict[str, str] = {}
    for entry in entries:
        event = entry["event"]
        run = entry.get("run", "")
        if "origin_previous" in entry and not _original(entry, entry["origin_previous"]):
            yield f"the {event} line of {run} no longer gives its original hash"
        if event == "run":
            if run in manifests:
                yield f"the run {run} is entered twice"
            manifests[run] = entry["manifest"]
        elif event == "approval" and run not in manifests:
            yield f"{run} is approved before it is entered"
        elif event == "approval" and entry.get("manifest", manifests[run]) != manifests[run]:
            yield f"the approval of {run} is of another manifest"


def unproven(approvals: Sequence[Approval]) -> list[str]:
    return [
        f"The pack states the hash of the approval by {approval['by']} at {approval['time']}, but "
        "cannot prove that it belongs to these figures. For an approval or a pack made before "
        "version 0.3.0, the proof needs lines of the ledger that a pack leaves out. Verify the run "
        "in its workspace, or approve and export it again."
        for approval in approvals
        if not approval["proven"]
    ]


def as_hash(text: str) -> str:
    """A hash copied from a document may come in capitals, or broken over lines."""
    cleaned = "".join(text.split()).lower()
    if not re.fullmatch(r"[0-9a-f]{64}", cleaned):
        raise InputError(
            f"--expect '{text}' is not a whole hash. Give the 64 digits and letters that "
            "`ownfunds approve` printed."
        )
    return cleaned


def mismatch(entries: Sequence[Entry], run: str, expected: str) -> str | None:
    """Why the expected hash is not that of an approval of this run."""
    entry = next((entry for entry in entries if first_hash(entry) == expected), None)
    if entry is None:
        approved = "has another" if approvals_of(entries, run) else "has no approval"
        return f"no line has the hash {expected}, and the run {run} {approved}"
    if entry["event"] != "approval":
        return f"{expected} is the hash of a line of the kind '{entry['event']}', not an approval"
    return None if entry["run"] == run else f"{expected} approves another run, {entry['run']}"


def _content(entry: Entry) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in _LINKS}


def _original(entry: Entry, previous: str | None) -> Entry | None:
    """The line as first written, if with that `previous` it gives its first hash."""
    if "origin" not in entry:
        return entry
    fields = _content(entry) | {"previous": previous}
    return fields | {"hash": entry["origin"]} if digest(fields) == entry["origin"] else None
