"""A folder with one file for each variable, and one curve file for each projection year."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from ownfunds.configs.scenarios import ScenarioReading
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.numbers import POWERS
from ownfunds.tasks.formats.scenarios import ragged
from ownfunds.tasks.formats.scenarios.columns import SCENARIO, TIME, WEIGHT, Meaning, native_role
from ownfunds.tasks.formats.scenarios.folder_names import Content, Listing, list_folder
from ownfunds.tasks.formats.scenarios.grids import Grid, read_grid
from ownfunds.tasks.formats.scenarios.rows import Rows


def open_folder(folder: Path, name: str, reading: ScenarioReading) -> Rows:
    """Its files' names, or what `columns` maps them to, become the columns."""
    listing = list_folder(folder, name, reading)
    grids = dict(_grids(folder, name, listing, reading))
    _require_same_ids(name, grids)
    columns = dict[str, Floats]()  # [scenario, year]
    origins = dict[str, str]()  # what messages call each column
    curves = dict[str, dict[int, str]]()
    notes = []
    for file, content in listing.contents.items():
        if content.year is not None:
            curves.setdefault(content.name, {})[content.year] = file
            continue
        columns[content.name] = grids[file].values
        origins[content.name] = file
        if content.guessed:
            notes.append(f"{file} was read as {content.name}.")
    if not (levels := [values for key, values in columns.items() if key != WEIGHT]):
        raise InputError(
            f"{name} holds no file such as deflator.csv. Map their names under `columns`."
        )
    for curve, files in curves.items():
        terms, values = _by_term(name, curve, files, grids)
        named = not listing.contents[files[0]].guessed
        rates = "spot" in curve or reading.unit or _are_rates(terms, values[:, 0], named)
        stem = curve.replace("zcb", "spot") if rates else curve
        for n, term in enumerate(terms):
            if (key := f"{stem}.{term:.15g}") in columns:
                raise InputError(
                    f"{name}: {origins[key]} and {files[0]} both hold {key}. Map one to `ignore` "
                    "under `columns`."
                )
            columns[key] = values[..., n]
            origins[key] = f"the {curve} curves"
        form = "continuous spot rates" if "continuous" in curve else "annual spot rates"
        notes.append(
            f"{files[0]} and the later years' files were read as {curve}: "
            f"{form if rates else 'bond prices'}."
        )
    if WEIGHT in columns:
        if (columns[WEIGHT] != columns[WEIGHT][:, :1]).any():
            raise InputError(
                f"{name}: {origins[WEIGHT]} has several weights in a row. Give each scenario one."
            )
        columns[WEIGHT] = columns[WEIGHT][:, :1].repeat(max(v.shape[1] for v in levels), axis=1)
    warnings = [*listing.warnings, *(text for grid in grids.values() for text in grid.warnings)]
    warnings += ragged.differences(name, columns, origins)
    common, *larger = (_rows(name, columns, extent) for extent in ragged.extents(columns))
    return replace(
        common,
        warnings=dict.fromkeys(warnings),
        notes=notes,
        unread_files=listing.unread,
        files_read=len(grids),
        parts=tuple(larger),
    )


def _grids(
    folder: Path, name: str, listing: Listing, reading: ScenarioReading
) -> Iterator[tuple[str, Grid]]:
    files = dict[object, str]()
    for file, content in list(listing.contents.items()):
        is_curve = content.year is not None
        role = native_role(f"{content.name}.1" if is_curve else content.name)
        holds_rates = is_curve or (isinstance(role, Meaning) and role.form != "price")
        unit = 10 ** -POWERS[reading.unit or "decimal"] if holds_rates else 1
        grid = read_grid(folder / file, reading, is_curve, unit)
        if _is_inflation_rate(content, grid):
            del listing.contents[file]
            listing.unread[file] = "price"
            continue
        if (twin := files.setdefault((role, content.year), file)) != file:
            raise InputError(
                f"{name}: {twin} and {file} mean the same. Remove one, or map it to `ignore` "
                "under `columns`."
            )
        yield file, grid


def _is_inflation_rate(content: Content, grid: Grid) -> bool:
    """A price index starts at 1, or near 100."""
    start = grid.values[0, 0]
    return content.guessed and content.name.endswith(".cpi") and not (start == 1 or start >= 50)


def _require_same_ids(name: str, grids: Mapping[str, Grid]) -> None:
    """A file may stop early."""
    ids = {file: grid.ids for file, grid in grids.items() if grid.ids}
    longest = max(ids, key=lambda file: len(ids[file]), default="")
    for file, file_ids in ids.items():
        if file_ids != ids[longest][: len(file_ids)]:
            raise InputError(
                f"{name}: {file} has other scenarios than {longest}, or another order. Make the "
                "files agree."
            )


def _are_rates(terms: Floats, today: Floats, named_prices: bool) -> bool:
    """A short bond is worth nearly 1, and a rate nearly 0. But a long bond is worth little too,
    so there the reading with the lower rate wins, unless the name speaks for a plausible price."""
    if (value := today[:, 0].max()) <= 0:
        return True
    return bool(value < 0.25 and -np.log(value) / terms[0] > max(value, 0.1 * named_prices))


def _by_term(
    name: str, curve: str, files: Mapping[int, str], grids: dict[str, Grid]
) -> tuple[Floats, Floats]:
    """The terms, and values [scenario, year, term]. Year 0 may have one row for all scenarios."""
    for year in range(max(len(files), 2)):
        if year not in files:
            raise InputError(
                f"{name} is missing the file of {curve} for the year {year}. Add it, or map the "
                "others to `ignore` under `columns`."
            )
        if not np.array_equal(grids[files[year]].heads, grids[files[0]].heads):
            raise InputError(
                f"{name}: {files[year]} has other terms than {files[0]}. Make the files agree."
            )
    by_year = [grids[files[year]].values for year in range(len(files))]
    count = len(by_year[1])
    for year, values in enumerate(by_year):
        if len(values) not in (count, 1 if year == 0 else count):
            raise InputError(
                f"{name}: {files[year]} has {len(values)} scenarios, and {files[1]} has {count}. "
                "Make the files agree."
            )
    terms = grids[files[0]].heads
    values = np.stack([np.broadcast_to(values, (count, len(terms))) for values in by_year], 1)
    return terms, values


def _rows(name: str, columns: Mapping[str, Floats], extent: ragged.Extent) -> Rows:
    """Of the columns that reach so far."""
    count, years = extent
    table = pa.table({
        SCENARIO: np.arange(1, count + 1).repeat(years),
        TIME: np.tile(np.arange(years, dtype=float), count),
        **{
            key: values[:count, :years].ravel()
            for key, values in columns.items()
            if len(values) >= count and values.shape[1] >= years
        },
    })  # fmt: skip
    return Rows(name, table.column_names, lambda: iter([table]), how={"decimal": "."})
