"""What a section of the report can see of the run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

from ownfunds.tasks.audit.manifest import InputFile
from ownfunds.tasks.engine.branches import STEPS, Branch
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
    def books(self) -> Mapping[str, Any]:
        """Their sections of the configuration, by name. That of `book` is "book"."""
        book = self.config.get("book")
        return self.config.get("books") or ({"book": book} if book else {})

    def key_of(self, book: str) -> str:
        """That book's place in the configuration."""
        return f"books.{book}" if self.config["books"] else "book"

    def of_book(self, name: str) -> Self:
        """As if the run had only that book of a company, in the book's own currency."""
        branch = Branch(name, self.key_of(name))
        book = self.books[name]
        currency = book["currency"] or self.currency
        own = {step: branch.step_name(step) for step in STEPS}
        figures = {step: self.figures[key] for step, key in own.items() if key in self.figures}
        results = {n: value for step in figures.values() for n, value in step["results"].items()}
        if "leakage" in self.figures:  # books of one model share their control variate
            fx = self.config["economies"][currency]["fx"]
            results["bel"] = self.results[f"bel.{name}"] / (fx["spot"] if fx else 1.0)
        return replace(
            self,
            config={**self.config, "book": book, "books": None, "currency": currency},
            results=results,
            figures=figures,
            outputs=branch.context(self.outputs),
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
