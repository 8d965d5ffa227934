"""What Prefect shows beside a run: each step's checks, and the headline figures."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from prefect.artifacts import create_markdown_artifact

from ownfunds.tasks.audit.manifest import Manifest, StepRecord
from ownfunds.tasks.audit.summary import figure


def attach_checks(step: str, record: StepRecord) -> None:
    """Call inside the step's task."""
    rows = [
        (check["name"], _verdict(check), check["title"], check["observed"], check["limit"])
        for check in record.get("checks", [])
    ]
    if rows:
        header = "Check", "Verdict", "What must hold", "Observed", "Limit"
        key = f"checks-{re.sub(r'[^a-z0-9]', '-', step.lower())}"
        create_markdown_artifact(_table(header, rows), key, _text(f"The checks of {step}"))


def attach_results(manifest: Manifest) -> None:
    """Call inside the flow."""
    if rows := [(name, figure(name, value)) for name, value in manifest["results"].items()]:
        header = "Result", manifest["config"].get("currency") or "Value"
        create_markdown_artifact(_table(header, rows), "results", "The headline figures")


def _verdict(check: dict[str, Any]) -> str:
    if check["passed"]:
        return "passed"
    if check["severity"] == "warning":
        return "warning"
    return f"waived: {check['waiver']}" if check["waiver"] else "FAILED"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = (" | ".join(map(_text, row)) for row in (header, *rows))
    return "\n".join(f"| {line} |" for line in (head, " | ".join(["---"] * len(header)), *body))


def _text(text: str) -> str:
    """Users' text must not become a link, an image or a tag."""
    return re.sub(r"[\\`*\[\]<>|&!~:@]|(?<=www)\.", r"\\\g<0>", " ".join(text.split()))
