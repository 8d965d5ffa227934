"""A one-year matrix of transitions between ratings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ownfunds.core.assets.ratings import GRADES, rating_of
from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.sheets import Source, label
from ownfunds.tasks.formats.tables import Table, read_any

STATES = (*GRADES, "default")
_DEFAULT = ("d", "def", "default", "defaulted")
_ROUNDING = 0.002  # in a row's sum, as published matrices have it


def read_transitions(source: Source) -> Table:
    """The chances [grade, state]. Each row is scaled to add up to exactly 1."""
    table = read_any(source)
    chances = table.frame.select_dtypes("number")
    if chances.shape[1] == len(STATES) + 1 and (np.diff(chances.iloc[:, 0]) == 1).all():
        chances = chances.iloc[:, 1:]  # the rows are numbered
    if chances.shape[1] != len(STATES) or len(chances) not in (len(GRADES), len(STATES)):
        raise InputError(
            f"{table.name} has {len(chances)} rows and {chances.shape[1]} columns of numbers. "
            f"Give a header, a column for each of {', '.join(STATES)}, and a row for each rating."
        )
    chances = _in_order(table, chances)[: len(GRADES)].set_axis(STATES, axis=1)
    sums = chances.sum(axis=1)
    faults = [
        f"{table.name}, row {row}, {state}: Give a chance from 0 to 1, or set `unit: percent`."
        for state in STATES
        for row in chances.index[~chances[state].between(0, 1)]
    ] or [
        f"{table.name}, row {row}: The chances add up to {total:g}, not 1. "
        "Share out any withdrawn ratings."
        for row, total in sums[(sums - 1).abs() > _ROUNDING].items()
    ]
    if faults:
        raise InputError(listing(faults))
    return replace(table, frame=chances.div(sums, axis=0))


def _in_order(table: Table, chances: pd.DataFrame) -> pd.DataFrame:
    """Headers and labels that name ratings set the order. Numbers are taken to be in order."""

    def places(names: list[object]) -> list[int] | None:
        states = [
            "default" if label(str(n)) in _DEFAULT else rating_of(str(n).partition("/")[0])
            for n in names
        ]
        if not set(states) & set(GRADES) or all(label(str(n)).isdecimal() for n in names):
            return None
        if missing := [state for state in STATES[: len(states)] if state not in states]:
            raise InputError(
                f"{table.name} has no {missing[0]} among {', '.join(map(str, names))}. "
                "Correct those names."
            )
        return [states.index(state) for state in STATES[: len(states)]]

    labels = (
        places(list(cells)) for _, cells in table.frame.select_dtypes(exclude="number").items()
    )
    return chances.iloc[
        next(filter(None, labels), slice(None)), places(list(chances)) or slice(None)
    ]
