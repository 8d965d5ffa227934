"""The end of the report: its limits, its assumptions, and the hashes of what it shows."""

from collections.abc import Iterator, Mapping
from typing import Any

from markupsafe import Markup

from ownfunds.tasks.models.registry import adapter_for
from ownfunds.tasks.report.blocks import Bullets, Paragraph, ReportSection
from ownfunds.tasks.report.tables import Column, Row, Table
from ownfunds.tasks.report.units import CODE, TEXT
from ownfunds.tasks.report.view import RunView

_BEYOND_THE_STANDARD_FORMULA = (
    "Health and non-life business, the matching adjustment, transitional measures, ring-fenced "
    "funds, securitisations and credit derivatives.",
    "Disability and revision risk, but for any given amounts.",
    "The adjustment of reinsurance recoverables for default, and any stress on the amounts under "
    "`balance_sheet`.",
)


def sections(run: RunView) -> Iterator[ReportSection]:
    yield ReportSection("What the figures do not cover", [Bullets(list(_limits(run)))])
    yield _assumptions(run)
    yield _hashes(run)


def _limits(run: RunView) -> Iterator[str]:
    if "standard_formula" in run.figures:
        yield from _BEYOND_THE_STANDARD_FORMULA
    elif "scr" in run.figures:
        yield (
            "Any risk but those listed on the first page. Operational risk, concentration and the "
            "minimum capital requirement are not computed, and deferred taxes absorb no loss."
        )
        if not run.horizon_months:
            yield "The passing of the year: its moves strike at once, on today's book."
    if run.is_deterministic:
        yield "Any option in the liabilities whose value needs scenarios."
    elif "scenarios" in run.config and not run.config["scenarios"]["file"]:
        yield (
            "Volatility smiles, jumps, moves in credit spreads and defaults within the "
            "risk-neutral scenarios."
        )
    for name, book in run.books.items():
        lead = f"In {name}: " if run.config["books"] else ""
        yield from (lead + limit for limit in adapter_for(book["model"]).not_covered())
    yield (
        "Whether the inputs and assumptions are right. The checks show only that they are "
        "plausible, and consistent with each other."
    )


def _assumptions(run: RunView) -> ReportSection:
    about = Paragraph(
        "This is the configuration as it was used, defaults included.",
        "Rates are decimals, and terms are years.",
    )
    columns = [Column("Section", CODE), Column("Settings", TEXT)]
    table = Table("assumptions", "Assumptions", columns, list(_settings(run.config, ())))
    return ReportSection("Assumptions", [about, table])


def _settings(section: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[Row]:
    """A row for the section's own values, and then those of the sections within it."""
    values = [
        f"{key}: {value}"
        for key, value in section.items()
        if value not in (None, []) and not isinstance(value, Mapping)
    ]
    if values:
        yield Row([".".join(path) or "(top)", "; ".join(values)])
    for key, value in section.items():
        if isinstance(value, Mapping):
            yield from _settings(value, (*path, key))


def _hashes(run: RunView) -> ReportSection:
    about = Paragraph(
        "These are the hashes of the outputs behind this page.",
        Markup("<code>ownfunds verify</code>"),
        "checks these and all others against the run's manifest.",
    )
    columns = [Column("Output", CODE), Column("SHA-256", CODE)]
    rows = [Row([name, output["sha256"]]) for name, output in run.outputs.inputs.items()]
    return ReportSection("Hashes", [about, Table("hashes", "Hashes of outputs", columns, rows)])
