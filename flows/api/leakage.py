"""Leakage as a control variate, on any model's results."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Reading
from ownfunds.core.errors import InputError
from ownfunds.core.valuation.leakage import leaking_years
from ownfunds.core.valuation.other_results import OtherResults
from ownfunds.tasks.audit.files import plain, require_new, write_new
from ownfunds.tasks.audit.workspace import File, Location
from ownfunds.tasks.formats.documents import overridden
from ownfunds.tasks.formats.model_results import read_flows, read_results
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.text import read_bytes


def apply_leakage(
    file: File,
    *,
    value: str,
    leakage: str,
    antithetic: bool = False,
    weight: str | None = None,
    mean: float = 0.0,
    controls: Mapping[str, float] | None = None,
    deterministic: float | None = None,
    flows: Location = None,
    paid: Sequence[str] = (),
    significance: float = 0.001,
    report: Location = None,
    overrides: Sequence[str] = (),
) -> dict[str, Any]:
    """`mean` is leakage's true mean, and `controls` gives further columns with theirs.

    For a model that leaks, `applied` is false, `mean` is the plain one, and `faults` says why.
    """
    true_means = {leakage: mean, **(controls or {})}
    reading = overridden(Reading, {}, "The options", {}, overrides)
    are_numbers = np.isfinite([*true_means.values(), deterministic or 0]).all()
    if not 1e-6 <= significance <= 0.2 or not are_numbers:
        raise InputError("--significance must be from 1e-06 to 0.2, and every mean a number.")
    if report:
        require_new(Path(report))
    ids, columns, sample, table = read_results(
        _source(file, reading), [value, leakage, *(controls or ())], weight, antithetic
    )
    results = OtherResults(columns[0], columns[1:], true_means, sample, significance)
    faults = results.faults(deterministic)
    tables = [table]
    years = None
    if flows:
        yearly = read_flows(_source(flows, reading), ids, paid)
        years = results.by_year(yearly.times, yearly.deflator, yearly.amounts)
        tables.append(yearly.table)
    if years is not None and (faults or not mean) and (leaking := leaking_years(years)):
        faults.append(leaking)
    doubts = [] if faults else results.doubts()
    summary = _summary(results, faults) | {
        "years": None if years is None else years.to_dict("records"),
        "report": str(report) if report else None,
        "notes": [note for table in tables for note in table.notes],
        "warnings": [*(text for table in tables for text in table.warnings), *doubts],
    }
    if report:
        write_new(Path(report), _page(results, summary, years, str(file), value))
    return dict(plain(summary))


def _summary(results: OtherResults, faults: list[str]) -> dict[str, Any]:
    adjustment = results.adjustment
    error = adjustment.plain_error if faults else adjustment.std_error
    gain = adjustment.plain_error / error if error else None
    return {
        "applied": not faults,
        "mean": adjustment.plain_mean if faults else adjustment.mean,
        "std_error": error,
        "coefficient": adjustment.coefficient,
        "coefficients": dict(zip(results.true_means, adjustment.coefficients, strict=True)),
        "correlation": adjustment.correlation,
        "plain_mean": adjustment.plain_mean,
        "plain_std_error": adjustment.plain_error,
        "gain": gain,
        "scenarios": len(results.values),
        "equivalent_scenarios": gain and len(results.values) * gain**2,
        "leakage": adjustment.leakage_mean + next(iter(results.true_means.values())),
        "leakage_std_error": adjustment.leakage_error,
        "faults": faults,
    }


def _page(
    results: OtherResults,
    summary: dict[str, Any],
    years: pd.DataFrame | None,
    file: str,
    value: str,
) -> bytes:
    from ownfunds.tasks.report.pages import render  # slow to import
    from ownfunds.tasks.report.value_plots import control_plots

    adjustment = asdict(results.adjustment)
    plot = control_plots(
        results.values, results.centred, results.sample, adjustment, value, "Leakage", years
    )
    return render("leakage_file.html", file=file, value=value, found=summary, plot=plot)


def _source(file: File, reading: Reading) -> Source:
    return Source(str(file), read_bytes(Path(file)), reading)
