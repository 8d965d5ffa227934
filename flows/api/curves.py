"""Reading or building a curve outside a run."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ownfunds.configs.base import Day, Section
from ownfunds.configs.market_data import CurveSource
from ownfunds.core.curves.curve import LAST_TERM
from ownfunds.core.errors import InputError
from ownfunds.tasks.artefacts.curves import CurveRule
from ownfunds.tasks.audit.workspace import File
from ownfunds.tasks.formats.documents import overridden, validated
from ownfunds.tasks.formats.eiopa import published_parameters
from ownfunds.tasks.formats.market import read_curve, require_plausible
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Table
from ownfunds.tasks.formats.text import read_bytes


class _Options(Section):
    valuation_date: Day | None


def curve(
    file: File,
    *,
    currency: str = "EUR",
    with_va: bool = False,
    valuation_date: date | str | None = None,
    overrides: Sequence[str] = (),
) -> dict[str, Any]:
    """Annual spot rates from EIOPA's workbook, or from a table. `overrides` are keys of `curve`."""
    options = {"file": str(file), "with_va": with_va or None}
    settings = overridden(CurveSource, options, "The options", {}, overrides)
    table = read_curve(
        Source(str(file), read_bytes(Path(file)), settings), settings, currency.upper()
    )
    require_plausible(table)
    day = _day(
        table, validated(_Options, {"valuation_date": valuation_date}, "The options").valuation_date
    )
    quotes = table.frame.sort_values("term").assign(compounding=table.how["compounding"])
    rule = CurveRule.of(settings, day)
    built, figures, _ = rule.build(quotes, published_parameters(table))
    if rule.adjustment:
        figures = figures | {"volatility_adjustment": rule.adjustment}

    years = np.arange(1, min(max(int(built.terms[-1]), 1), LAST_TERM) + 1)
    # Rounding undoes the trip through continuous rates, so that published rates read exactly.
    rates = np.round(built.annual_spot(years), 14)
    published = {
        key: table.how[key]
        for key in ("curve", "last_liquid_point", "ufr_percent", "alpha", "va_bp")
        if key in table.how
    }
    return {
        "valuation_date": day.isoformat() if day else None,
        "spot_rates": dict(zip(map(str, years), rates.tolist(), strict=True)),
        "parameters": published | figures,
        "notes": table.notes,
        "warnings": table.warnings,
    }


def _day(table: Table, asked: date | None) -> date | None:
    file_date = date.fromisoformat(table.how["date"]) if "date" in table.how else None
    if file_date and asked and file_date != asked:
        raise InputError(
            f"{table.name} holds the curve of {file_date}, not of {asked}. Use that date's file."
        )
    return file_date or asked
