"""What a section of the report can see of the run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from ownfunds.tasks.audit.manifest import InputFile
from ownfunds.tasks.engine.context import Context

Figures: TypeAlias = Mapping[str, Any]
Check: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class RunView:
    """It holds only the steps that have outputs. After a failed gate, the later ones have none."""

    config: Mapping[str, Any]  # as the manifest has it
    sources: Mapping[str, InputFile]  # by configuration key
    results: Mapping[str, float]  # the headline figures of all steps
    figures: Mapping[str, Figures]  # by step, in the order of the steps
    checks: Sequence[Check]
    approved: Mapping[str, Any] | None  # the approved run to compare with
    outputs: Context  # those that a `ReportPart` reads: `outputs.table("scr/losses.parquet")`

    @classmethod
    def of(cls, context: Context) -> Self:
        record = context.record
        steps = record["steps"]
        return cls(
            config=record["config"],
            sources=record["sources"],
            results={n: value for step in steps.values() for n, value in step["results"].items()},
            figures={name: step["figures"] for name, step in steps.items()},
            checks=[check for step in steps.values() for check in step["checks"]],
            approved=record["approved"],
            outputs=context,
        )

    @property
    def currency(self) -> str:
        """Empty for a run on files that names none."""
        return self.config["currency"] or ""

    @property
    def is_deterministic(self) -> bool:
        """Whether the book is valued on the curve alone, without stochastic scenarios."""
        return bool(self.config.get("scenarios", {}).get("generator") == "deterministic")

    @property
    def horizon_months(self) -> int | None:
        """None if the year's moves strike at once."""
        return (self.config["capital"] or {}).get("horizon_months")

    @property
    def risks_not_modelled(self) -> float:
        """What the square-root formula adds to the simulated SCR."""
        return self.figures["scr"]["outside_capital"]

    def in_currency(self, label: str) -> str:
        return f"{label} ({self.currency})" if self.currency else label
