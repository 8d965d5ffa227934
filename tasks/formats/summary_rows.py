"""Rows that are labelled as totals, means or other statistics."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ownfunds.tasks.formats.body import Body, without
from ownfunds.tasks.formats.columns import DATES, NUMERIC, Column
from ownfunds.tasks.formats.numbers import is_number
from ownfunds.tasks.formats.sheets import HEADER_WITHIN

_TOTAL = r"(?:grand |sub-? ?)?totals?|sum|summe|gesamt\w*|insgesamt|zwischensumme|somme|totaa?le?"
_MEAN = r"mean|average|avg|mittel(?:wert)?|durchschnitt|moyenne"
# By the name of pandas' method.
_OTHERS = {
    "sem": r"st(?:an)?d(?:ard)?[. _]*err\w*",
    "std": r"st(?:an)?d(?:ard)?[. _]*(?:dev\w*)?|stdev\w*|sd|standardabweichung|[eé]cart.type",
    "var": "variance",
    "median": "median",
    "min": "min(?:imum)?",
    "max": "max(?:imum)?",
    "count": "count",
}
_LABELS = {
    "sum": rf"(?:{_TOTAL})(?:[ :(].*)?|.* (?:total|ergebnis)",
    "mean": rf"(?:{_MEAN})(?:[ :(].*)?",
    **{method: rf"(?:{words})[.:]?" for method, words in _OTHERS.items()},
}
_SUMMARY = re.compile(rf"(?i)^(?:{'|'.join(_LABELS.values())})$")
_LONG = 5000  # rows, from which a search of the whole column at once pays
_COMMON = 20  # rows, from which words such as "Total disability" are a name
ROUNDING = 1e-3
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
    counts = Counter(text for _, text in labels.values())
    names = {text for text, count in counts.items() if count >= _COMMON and " " in text}
    return {line: label for line, label in sorted(labels.items()) if label[1] not in names}


def _is_label(cell: object) -> bool:
    return isinstance(cell, str) and bool(_SUMMARY.match(cell))


def leave_out_summaries(
    body: Body, chosen: Mapping[int, Column], labels: Labels, values: pd.DataFrame
) -> None:
    """`values` has the cells as numbers, by place, and NaN where they are none.

    A label is not enough, since a table of parameters may well have a row named `mean`.
    """
    data = without(values, labels)
    summaries: list[int] = []
    doubtful: list[int] = []
    previous = -1
    for line, (place, text) in labels.items() if len(data) else ():
        method = next(name for name, words in _LABELS.items() if re.fullmatch(words, text, re.I))
        figures = values.loc[line].dropna()
        blocks = (data, data.loc[previous:line])
        agreeing = max((_agreeing(figures, b, method) for b in blocks if len(b) > 1), default=0)
        # One column may add up by chance, as for the third bond in a list of 1, 2 and 3 years.
        adds_up = 2 * agreeing > np.count_nonzero(figures)
        among_numbers = all(map(is_number, body.cells.loc[data.index[:HEADER_WITHIN], place]))
        is_set_off = among_numbers or line - 1 in summaries
        is_partial = _is_partial(body, chosen, line)
        if adds_up or is_partial or (is_set_off and not _has_codes(body, chosen, line, place)):
            summaries.append(line)
            if len(figures) and not agreeing and (method == "sum" or not is_partial):
                what = "the sum" if method == "sum" else "that statistic"
                body.warnings.append(
                    f"{body.file}, row {line}: '{text}' is left out, but it is {what} of no "
                    "column. Check that no row is missing. If it is data, rename it."
                )
        elif (figures.abs() > data.abs().max()[figures.index]).any() or line > data.index[-1]:
            doubtful.append(line)
        previous = line
    if doubtful:
        body.warnings.append(
            f"{body.file}, {body.named(doubtful, labelled=True)}: This is read as data. If it "
            "sums up other rows, remove it."
        )
    body.leave_out(summaries, "totals or statistics", labelled=True)


def _agreeing(figures: pd.Series, block: pd.DataFrame, method: str) -> int:
    """How many of the figures are that statistic of their column."""
    with np.errstate(all="ignore"):
        statistic = block[figures.index].agg(method) if len(figures) else figures
    # A spread may be divided by n or by n - 1.
    tolerance = ROUNDING + (method in ("std", "sem", "var")) / len(block)
    is_close = (figures - statistic).abs() <= tolerance * statistic.abs()
    return int((is_close & (statistic != 0)).sum())


def _is_partial(body: Body, chosen: Mapping[int, Column], line: int) -> bool:
    cells = body.row(line)
    return any(
        (cells[p] == "" and column.blank is None and column.kind not in ("any", "cell"))
        or (column.kind in (*NUMERIC, *DATES) and _is_label(cells[p]))
        for p, column in chosen.items()
    )


def _has_codes(body: Body, chosen: Mapping[int, Column], line: int, label_place: int) -> bool:
    """Whether it has a product, a kind of asset or the like, which other rows have too."""
    cells = body.row(line)
    places = [p for p, c in chosen.items() if c.kind == "text" and c.blank is None]
    shared = [(body.cells[p] == cells[p]).sum() > 1 for p in places if p != label_place]
    return bool(shared) and all(shared)
