"""Testing and writing each series of a folder as far as its file goes."""

from dataclasses import replace

import pandas as pd

from ownfunds.core.esg.diagnostics import FILE_ROUNDING, ScenarioTests
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.implied_market import ImpliedMarket
from ownfunds.tasks.formats.scenarios.reading import ScenarioFile


def whole_series(file: ScenarioFile) -> list[ScenarioSet]:
    """Sets of different sizes, with each series in the largest that has it."""
    sets = sorted((part.first for part in (file, *file.parts)), key=_size)
    largest = {key: n for n, scenarios in enumerate(sets) for key in scenarios.series}
    return [
        replace(one, series={key: v for key, v in one.series.items() if largest[key] == n})
        for n, one in enumerate(sets)
    ]


def _size(scenarios: ScenarioSet) -> int:
    return scenarios.count * len(scenarios.times)


def tests_of_parts(file: ScenarioFile, significance: float) -> pd.DataFrame:
    """Each martingale test on the most scenarios that there are for it.

    Where the curves have ended, the deflator is compared with the bonds of time 0.
    """
    common = file.first
    curves = ImpliedMarket([common]).curves()
    tables = []
    files = sorted((file, *file.parts), key=lambda part: -part.first.count)
    for part in files:
        examination = ScenarioTests(None, None if part is file else curves)
        examination.add(part.first)
        tests = examination.table(significance / len(files), FILE_ROUNDING)
        rows = zip(tests["series"], tests["time"], strict=True)
        tables.append(tests.loc[[_is_priced(common, series, time) for series, time in rows]])
    tests = pd.concat([table for table in tables if len(table)] or tables)
    tests = tests.drop_duplicates(["series", "time"])
    return tests.sort_values("time", kind="stable", ignore_index=True)


def _is_priced(common: ScenarioSet, series: str, time: float) -> bool:
    """Between its bonds, an implied curve is only the set's own mean."""
    if not series.endswith(" curve"):
        return True
    bonds = common.of(series[:3]).keys("real_zcb" if "cpi" in series else "zcb")
    return time > common.times[-1] and time in (bond.term for bond in bonds)


def cut_warnings(file: ScenarioFile) -> list[str]:
    """For an output that holds only what all series have."""
    if not file.parts:
        return []
    return [
        f"The output holds only what every file has: the first {file.first.count:,} scenarios, to "
        f"year {file.first.times[-1]:g}. To keep more, map the shorter files to `ignore` under "
        "`columns`."
    ]
