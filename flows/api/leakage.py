"""Leakage as a control variate, on any model's results."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ownfunds.configs.base import Reading
from ownfunds.core.errors import InputError
from ownfunds.core.valuation import leakage as method
from ownfunds.tasks.audit.files import plain, require_new, write_new
from ownfunds.tasks.audit.workspace import File, Location
from ownfunds.tasks.formats.documents import overridden
from ownfunds.tasks.formats.model_results import read_flows, read_results
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.text import read_bytes

_COARSER = method.RESULT_FILE_ROUNDING / method.ROUNDING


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
    means, reading = (
        {leakage: mean, **(controls or {})},
        overridden(Reading, {}, "The options", {}, overrides),
    )
    if (
        not 1e-6 <= significance <= 0.2
        or not np.isfinite([*means.values(), deterministic or 0]).all()
    ):
        raise InputError("--significance must be from 1e-06 to 0.2, and every mean a number.")
    if report:
        require_new(Path(report))
    ids, columns, sample = read_results(
        _source(file, reading), [value, leakage, *(controls or ())], weight, antithetic
    )
    values, centred = columns[0], columns[1:] - np.array([*means.values()])[:, None]
    # Leakage is a difference of amounts like the values. Other controls have units of their own.
    sizes = np.abs(columns[1:]).max(axis=1) * _COARSER
    sizes[0] = size = max(sizes[0], np.abs(values).max() * _COARSER)
    found = method.control_variate(values, centred, sample, sizes)
    gaps, limits = (
        sample.mean(centred),
        method.limit(sample.std_error(centred), significance / len(means), sizes),
    )
    faults = [
        f"The mean of {name} is {known + gap:,.6g}, more than {most:,.6g} from {known:,.6g}."
        for (name, known), gap, most in zip(means.items(), gaps, limits, strict=True)
        if abs(gap) > most
    ]
    if abs(deterministic or 0.0) > method.ROUNDING * size:
        faults.append(f"The deterministic scenario leaks {deterministic:,.6g}.")
    years = None
    if flows:
        times, deflator, yearly = read_flows(_source(flows, reading), ids, paid)
        years = method.by_year(
            method.leakage_by_step(yearly, deflator),
            times,
            sample,
            significance,
            max(size, yearly["assets"][0, 0] * _COARSER),
        )
        faults += filter(None, [method.leaking_years(years)]) if faults or not mean else ()
    after = found.plain_error if faults else found.std_error
    gain = found.plain_error / after if after else None
    result = {
        "applied": not faults,
        "mean": found.plain_mean if faults else found.mean,
        "std_error": after,
        "coefficient": found.coefficient,
        "coefficients": dict(zip(means, found.coefficients, strict=True)),
        "correlation": found.correlation,
        "plain_mean": found.plain_mean,
        "plain_std_error": found.plain_error,
        "gain": gain,
        "scenarios": len(values),
        "equivalent_scenarios": gain and len(values) * gain**2,
        "leakage": found.leakage_mean + mean,
        "leakage_std_error": found.leakage_error,
        "faults": faults,
        "years": None if years is None else years.to_dict("records"),
        "report": str(report) if report else None,
    }
    if report:
        from ownfunds.tasks.report import value_plots
        from ownfunds.tasks.report.pages import render

        plot = value_plots.control_plots(
            values, centred, sample, asdict(found), value, "Leakage", years
        )
        write_new(
            Path(report),
            render("leakage_file.html", file=str(file), value=value, found=result, plot=plot),
        )
    return dict(plain(result))


def _source(file: File, reading: Reading) -> Source:
    return Source(str(file), read_bytes(Path(file)), reading)
