"""Any model's results: present values by scenario, and flows by scenario and year."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.estimates import Sample
from ownfunds.tasks.formats.keyed import plain_ids
from ownfunds.tasks.formats.sheets import Source, label
from ownfunds.tasks.formats.tables import Column, Table, read_table

_ID = Column(
    "scenario",
    "text",
    ("simulation", "trial", "sim"),
    True,
    fallbacks=("scenario_id",),
    harmless=True,
)
_PAID = ("paid", "policyholders", "shareholders", "tax", "expenses", "third_parties")
_FEWEST = 10  # draws for each column


class Results(NamedTuple):
    ids: list[str]  # of the scenarios
    columns: Floats  # [column, scenario]
    sample: Sample  # how the scenarios count
    table: Table


class Flows(NamedTuple):
    times: Floats
    deflator: Floats  # [time, scenario]
    amounts: dict[str, Floats]  # likewise: `assets`, and each kind of payment
    table: Table


def read_results(
    source: Source, names: Sequence[str], weight: str | None, antithetic: bool
) -> Results:
    """Numbered scenarios are put in order, so that antithetic pairs are neighbours."""
    weights = Column(weight or "weight", optional=weight is None, is_quote=True)
    if len({label(name) for name in (*names, weights.name)}) <= len(names):
        raise InputError(
            "The value, the leakage, the controls and the weight must be different columns."
        )
    table = read_table(source, [*map(Column, names), weights, _ID])
    frame = table.frame
    if "scenario" not in frame:
        frame["scenario"] = list(map(str, range(1, len(frame) + 1)))
    frame["scenario"] = plain_ids(frame["scenario"])
    for row, key in frame.loc[frame["scenario"].duplicated(), "scenario"].items():
        raise InputError(
            f"{source.name}, row {row}, scenario: '{key}' stands on an earlier row too. Keep one."
        )
    if frame["scenario"].str.fullmatch(r"[0-9]{1,15}").all():
        frame = frame.sort_values("scenario", key=lambda ids: ids.astype("int64"))
    shares = frame.get(weights.name, pd.Series(1.0, frame.index))
    for row in frame.index[shares < 0]:
        raise InputError(
            f"{source.name}, row {row}, {weights.name}: A weight cannot be negative. Correct it."
        )
    if antithetic and len(frame) % 2:
        raise InputError(
            f"{source.name} has {len(frame):,} rows, which cannot be antithetic pairs. Complete "
            "the last."
        )
    if np.count_nonzero(shares) < (fewest := _FEWEST * (len(names) - 1) * (1 + antithetic)):
        raise InputError(
            f"{source.name} has too few scenarios with a weight to judge. Give {fewest} or more."
        )
    sample = Sample((shares / shares.sum()).to_numpy(), antithetic)
    return Results(list(frame["scenario"]), frame[list(names)].to_numpy().T, sample, table)


def read_flows(source: Source, ids: list[str], paid: Sequence[str]) -> Flows:
    keys = Column("scenario", "text", _ID.aliases), Column("year", aliases=("time",))
    payments = [Column(name, optional=not paid, harmless=True) for name in paid or _PAID]
    table = read_table(source, [*keys, Column("deflator"), Column("assets"), *payments])
    frame = table.frame.assign(scenario=plain_ids(table.frame["scenario"]))
    if len(frame.columns) == 4:
        raise InputError(
            f"{source.name} has no column of payments, such as {', '.join(_PAID)}. Name yours "
            "with --paid."
        )
    if not paid and "paid" in frame and len(frame.columns) > 5:
        raise InputError(
            f"{source.name} has `paid` beside other payments, which may be its parts. Name those "
            "that count with --paid."
        )
    for row in frame.index[frame.duplicated(["scenario", "year"])]:
        raise InputError(
            f"{source.name}, row {row}: This scenario and year stand on an earlier row too. Keep "
            "one."
        )
    times = np.union1d([0.0], frame["year"])
    rows = frame.set_index(["year", "scenario"]).reindex(pd.MultiIndex.from_product([times, ids]))
    for year, key in rows.index[rows["assets"].isna()]:
        raise InputError(
            f"{source.name} is missing the year {year:g} of the scenario {key}. Add it."
        )
    columns = {name: rows[name].to_numpy().reshape(len(times), -1) for name in rows}
    return Flows(times, columns.pop("deflator"), columns, table)
