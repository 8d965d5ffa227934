"""Rows that sum up other rows: totals, means and other statistics."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.body import Body, without
from ownfunds.tasks.formats.columns import NUMERIC, Column
from ownfunds.tasks.formats.numbers import is_number
from ownfunds.tasks.formats.sheets import HEADER_WITHIN

_TOTAL = r"(?:grand |sub-? ?)?totals?|sum|summe|gesamt\w*|insgesamt|zwischensumme|somme|totaa?le?"
_MEAN = r"mean|average|avg|mittel(?:wert)?|durchschnitt|moyenne"
_OTHER = (
    r"st(?:an)?d(?:ard)?[. _]*(?:dev\w*|err\w*)?|stdev\w*|sd|variance|median|min(?:imum)?"
    r"|max(?:imum)?|count|standardabweichung|[eé]cart.type"
)
_SUMMARY = re.compile(
    rf"(?i)^(?:(?:{_TOTAL}|{_MEAN})(?:[ :(].*)?|.* (?:total|ergebnis)|(?:{_OTHER})[.:]?)$"
)
_LONG = 5000  # rows, from which a search of the whole column at once pays
_LAST_ROWS = 3  # in which an unlabelled total is looked for
_ROUNDING = 1e-3
Labels = dict[int, tuple[int, str]]  # by row: the place of its label, and the text


def summary_labels(body: Body) -> Labels:
    """Of the rows whose first filled cell is a word such as Total or Mean."""
    labels: Labels = {}
    rest = body.cells
    for place in body.cells:
        cells = rest[place]
        if cells.dtype == "str" and len(cells) > _LONG:
            cells = cells[cells.str.match(_SUMMARY.pattern)]
        texts = zip(cells.index, cells.tolist(), strict=True)
        labels |= {line: (place, text) for line, text in texts if _is_label(text)}
        if (rest := rest[rest[place] == ""]).empty:
            break
    return dict(sorted(labels.items()))


def _is_label(cell: object) -> bool:
    return isinstance(cell, str) and bool(_SUMMARY.match(cell))


def leave_out_summaries(
    body: Body, chosen: Mapping[int, Column], labels: Labels, values: pd.DataFrame
) -> None:
    """`values` has the cells as numbers, by place, and NaN where they are none.

    A label is not enough, since a table of parameters may well have a row named `mean`.
    """
    data = without(values, labels)
    confirmed: list[int] = []
    previous = -1
    for line, (place, text) in labels.items() if len(data) else ():
        is_total = bool(re.search(rf"(?i)\b(?:{_TOTAL}|ergebnis)\b", text))
        blocks = (data, data.loc[previous:line])
        statistics = [
            block.sum() if is_total else block.mean() for block in blocks if len(block) > 1
        ]
        figures = values.loc[line].dropna()
        agreeing = max(
            (_close(figures, other[figures.index]).sum() for other in statistics), default=0
        )
        among_numbers = all(map(is_number, body.cells.loc[data.index[:HEADER_WITHIN], place]))
        # One column may add up by chance, as for the third bond in a list of 1, 2 and 3 years.
        adds_up = 2 * agreeing > np.count_nonzero(figures)
        if adds_up or among_numbers or line - 1 in confirmed or _is_partial(body, chosen, line):
            confirmed.append(line)
            if is_total and len(figures) and not agreeing:
                body.warnings.append(
                    f"{body.file}, row {line}: '{text}' is left out, but it is the sum of no "
                    "column. Check that no row is missing."
                )
        elif is_total or line > data.index[-1]:
            body.warnings.append(
                f"{body.file}, row {line}: '{text}' is read as data. If it sums up other rows, "
                "remove it."
            )
        previous = line
    body.leave_out(confirmed, "totals or statistics")
    _refuse_unlabelled_total(body, without(values, confirmed))


def _is_partial(body: Body, chosen: Mapping[int, Column], line: int) -> bool:
    cells = body.row(line)
    return any(
        (cells[p] == "" and column.blank is None and column.kind not in ("any", "cell"))
        or (column.kind in (*NUMERIC, "date") and _is_label(cells[p]))
        for p, column in chosen.items()
    )


def _close(row: pd.Series, figures: pd.Series) -> pd.Series:
    return ((row - figures).abs() <= _ROUNDING * figures.abs()) & (figures != 0)


def _refuse_unlabelled_total(body: Body, values: pd.DataFrame) -> None:
    columns = [values[place].to_numpy() for place in values]
    lasts = {n: slice(n) for n in range(max(len(values) - _LAST_ROWS, 4), len(values))}
    for place, others in (lasts | {0: slice(1, None)}).items() if lasts else ():
        filled = [column for column in columns if not np.isnan(column[place])]
        row = np.array([column[place] for column in filled])
        with np.errstate(over="ignore", invalid="ignore"):
            sums = np.array([np.nansum(column[others]) for column in filled])
            largest = np.array([np.nanmax(np.abs(c[others]), initial=0) for c in filled])
            agrees = np.abs(row - sums) <= _ROUNDING * np.maximum(np.abs(sums), largest)
        if agrees.all() and (telling := np.count_nonzero(np.abs(sums) / 2 > largest)):
            line = values.index[place]
            has_label = any(isinstance(c, str) and c and not is_number(c) for c in body.row(line))
            if telling > has_label:
                raise InputError(
                    f"{body.file}, row {line}: This row equals the sums of the columns. "
                    "Remove it, or label it Total."
                )
