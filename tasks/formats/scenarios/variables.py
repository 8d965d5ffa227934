"""A folder with one file for each variable, and one curve file for each projection year."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa

from ownfunds.configs.scenarios import ScenarioReading
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.tasks.formats.numbers import POWERS, CellError, decimal_mark, parse_term
from ownfunds.tasks.formats.scenarios.columns import SCENARIO, TIME, WEIGHT, native_role
from ownfunds.tasks.formats.scenarios.grouping import by_number
from ownfunds.tasks.formats.scenarios.rows import Rows, TextWriter
from ownfunds.tasks.formats.sheets import Source, candidate_sheets
from ownfunds.tasks.formats.text import read_bytes

_WORDS = {
    "deflat(?:eur|or)s?": "deflator",
    "actions?|equity": "index.equity",
    "immo(?:bilier)?|property": "index.property",
}
_YEARLY = re.compile(r"(.*?)[\W_]*(\d+)")
_CURVE = re.compile(
    r"(?:courbes?|curves?|zcb?|taux|nomina\w*?|annee|year|des?|[\W_])+", re.IGNORECASE
)
_FRENCH = {"format": "csv", "delimiter": ";", "decimal": ","}


def open_folder(folder: Path, name: str, reading: ScenarioReading) -> Rows:
    """Its files' names, or what `columns` maps them to, become the columns."""
    columns: dict[str, Floats] = {}
    curves: dict[str, dict[int, tuple[Floats, Floats]]] = {}
    currency = reading.currency or "EUR"
    unread = []
    ids = dict[str, list[object]]()
    files = dict[object, str]()
    named = set[str]()  # the curves that go by their native names
    for path in sorted(folder.iterdir()):
        stem = unicodedata.normalize("NFKD", path.stem).encode("ascii", "ignore").decode()
        known = next(
            (f"{currency}.{n}" for w, n in _WORDS.items() if re.fullmatch(w, stem, re.I)), stem
        )
        variable = reading.columns.get(path.stem, known)
        yearly = _YEARLY.fullmatch(stem)
        curve = yearly and reading.columns.get(
            yearly[1], f"{currency}.zcb" if _CURVE.fullmatch(yearly[1]) else yearly[1]
        )
        meaning: object
        if meaning := native_role(variable):
            columns[variable] = _values(path, reading, 0, ids)[1]
        elif yearly and curve and native_role(f"{curve}.1"):
            meaning = curve, int(yearly[2])
            curves.setdefault(curve, {})[int(yearly[2])] = _values(path, reading, 1, ids)
            named |= {curve} if curve == yearly[1] else set()
        else:
            unread.append(path.name)
        if meaning and (twin := files.setdefault(meaning, path.name)) != path.name:
            raise InputError(f"{name}: {twin} and {path.name} mean the same. Remove one.")
    if not (levels := [values for key, values in columns.items() if key != WEIGHT]):
        raise InputError(
            f"{name} holds no file such as deflator.csv. Map their names under `columns`."
        )
    for file, file_ids in ids.items():
        if file_ids != ids[first := next(iter(ids))]:
            raise InputError(
                f"{name}: {file} has other scenarios than {first}, or another order. Make the "
                "files agree."
            )
    count, years = levels[0].shape
    for curve, by_year in curves.items():
        terms, values = _by_term(name, curve, by_year, count, years)
        rates = reading.unit or _are_rates(*by_year[0], curve in named)
        stem = curve.replace("zcb", "spot") if rates else curve
        columns |= {f"{stem}.{term:.15g}": values[..., n] for n, term in enumerate(terms)}
    if WEIGHT in columns:
        if (columns[WEIGHT] != columns[WEIGHT][:, :1]).any():
            raise InputError(
                f"{name}: {files[WEIGHT]} has several weights in a row. Give each scenario one."
            )
        columns[WEIGHT] = columns[WEIGHT][:, :1].repeat(years, axis=1)
    for key, values in columns.items():
        if values.shape != (count, years):
            raise InputError(
                f"{name}: {key} has {len(values)} scenarios and {values.shape[1]} years, not "
                f"{count} and {years}. Make the files agree."
            )
    keys = {
        SCENARIO: np.arange(1, count + 1).repeat(years),
        TIME: np.tile(np.arange(years, dtype=float), count),
    }
    table = pa.table(keys | {key: values.ravel() for key, values in columns.items()})
    return Rows(
        name,
        table.column_names,
        lambda: iter([table]),
        how={"unread_files": unread, "decimal": "."},
    )


def _are_rates(terms: Floats, today: Floats, named_prices: bool) -> bool:
    """A short bond is worth nearly 1, and a rate nearly 0. But a long bond is worth little too,
    so there the reading with the lower rate wins, unless the name speaks for a plausible price."""
    if (value := today[:, 0].max()) <= 0:
        return True
    return bool(value < 0.25 and -np.log(value) / terms[0] > max(value, 0.1 * named_prices))


def _by_term(
    name: str, curve: str, by_year: Mapping[int, tuple[Floats, Floats]], count: int, years: int
) -> tuple[Floats, Floats]:
    """The terms, and values [scenario, year, term]."""
    for year in range(years):
        if year not in by_year:
            raise InputError(f"{name} is missing the file of {curve} for the year {year}. Add it.")
        if len(by_year[year][1]) not in (count, 1 if year == 0 else count) or not np.array_equal(
            by_year[year][0], by_year[0][0]
        ):
            raise InputError(
                f"{name}: {curve} has other terms or scenarios in the year {year}. Make the "
                "files agree."
            )
    terms = by_year[0][0]
    values = np.stack(
        [np.broadcast_to(by_year[year][1], (count, len(terms))) for year in range(years)], 1
    )
    return terms, values


def _values(
    path: Path, reading: ScenarioReading, first: int, ids: dict[str, list[object]]
) -> tuple[Floats, Floats]:
    """Years or terms, and values [scenario, column]. A header and a column of ids are optional.

    Numbered scenarios are put in order, and their `ids` are noted.
    """
    sheets = list(candidate_sheets(Source(str(path), read_bytes(path), reading)))
    sheet = next((s for s in sheets if s.how.get("delimiter") in (";", "\t")), sheets[0])
    lines = [(line, cells) for line, cells in sheet.rows if any(cell != "" for cell in cells)]
    if not lines:
        raise InputError(f"{path} is empty. Add the data.")
    width = max(n + 1 for _, cells in lines for n, cell in enumerate(cells) if cell != "")
    grid = [[*map(str, cells[:width]), *[""] * (width - len(cells))] for _, cells in lines]
    mark = reading.decimal or decimal_mark(cell for row in grid for cell in row) or "."
    heads = [_heading(cell, mark) for cell in grid[0]]
    skip = int(heads[0] is None)
    numbers = np.array(heads[skip:], dtype=float)
    headed = bool(
        skip
        or (
            len(numbers) > 1
            and (np.diff(numbers) > 0).all()
            and numbers[-1] >= 1
            and numbers[-1].is_integer()
        )
    )
    if headed and (
        np.isnan(numbers).any() or (not first and (numbers != np.arange(len(numbers))).any())
    ):
        raise InputError(
            f"{path}, row {lines[0][0]}: The header must hold terms, or each year from 0. "
            "Correct it."
        )
    names = [f"column {n + 1}" for n in range(width)]
    table = pa.table(
        [pa.array([row[n] for row in grid[headed:]], pa.string()) for n in range(width)],
        names=names,
    )
    rows = Rows(str(path), names, lambda: iter(()), how={"decimal": mark})
    unit = 10 ** -POWERS[reading.unit or "decimal"] if first else 1
    values = [
        rows.numbers(table, column, lambda row: f"row {lines[row + headed][0]}", unit)
        for column in names[skip:]
    ]
    order = np.arange(len(table))
    if skip and len(table) > 1 and all(cells := table[0].to_pylist()):
        if 1 < len(counts := Counter(cells)) < len(cells):  # one label on every row is no id
            twin = counts.most_common(1)[0][0]
            raise InputError(f"{path} has the scenario {twin} twice. Give each one row.")
        places, ids[path.name] = by_number(order, cells)
        order = np.argsort(places)
    return numbers if headed else np.arange(width, dtype=float) + first, np.array(values).T[order]


def _heading(cell: str, mark: str) -> float | None:
    try:
        return parse_term(cell, mark)
    except CellError:
        return None


def write_folder(folder: Path, blocks: Iterator[ScenarioSet], weighted: bool) -> None:
    folder.mkdir()
    for block in blocks:
        if not np.array_equal(block.times, np.arange(len(block.times))):
            raise InputError("This layout has a column for each year, and these times are others.")
        files = {
            str(k): (block.times, values.T) for k, values in block.series.items() if not k.term
        }
        for economy_set in map(block.of, block.economies):
            for keys in filter(None, (economy_set.keys("zcb"), economy_set.keys("real_zcb"))):
                prices = np.array([block.series[k] for k in keys])
                terms = np.array([k.term for k in keys])
                files |= {
                    f"{economy_set.currency}.{keys[0].kind}_{y}": (terms, prices[:, y].T)
                    for y in range(len(block.times))
                }
        if weighted:
            files[WEIGHT] = (block.times[:1], block.sample.weights[:, None])
        for name, (heads, values) in files.items():
            if re.search(r"[/\\]", name):
                raise InputError(
                    f"{name} cannot name a file. Give it another name under `columns`."
                )
            with (folder / f"{name}.csv").open("ab") as stream:
                writer = TextWriter(stream, _FRENCH)
                if not stream.tell():
                    writer.line([SCENARIO, *(f"{head:.15g}".replace(".", ",") for head in heads)])
                columns = [np.full(len(values), ""), *values.T]
                writer.rows(pa.table(columns, names=list(map(str, range(len(columns))))))
