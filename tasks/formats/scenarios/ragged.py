"""A folder whose files differ in their numbers of scenarios or years."""

from collections.abc import Iterator, Mapping

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.scenarios.columns import WEIGHT, Meaning, native_role

Extent = tuple[int, int]  # scenarios, and years from 0


def extents(columns: Mapping[str, Floats]) -> list[Extent]:
    """What all of `columns` [scenario, year] cover, and then what each covers beyond that.

    No series can be used beyond the deflators, exchange rates and weights.
    """
    shapes = {key: (len(values), values.shape[1]) for key, values in columns.items()}
    basics = [shape for key, shape in shapes.items() if _is_basic(key)]
    usable = {_shared([shape, *basics]) for shape in shapes.values()}
    return sorted({_shared(list(shapes.values())), *usable})


def _is_basic(key: str) -> bool:
    role = native_role(key)
    return not isinstance(role, Meaning) or role.series.kind in ("deflator", "cash", "fx")


def _shared(shapes: list[Extent]) -> Extent:
    return min(count for count, _ in shapes), min(years for _, years in shapes)


def differences(
    name: str, columns: Mapping[str, Floats], origins: Mapping[str, str]
) -> Iterator[str]:
    """Warnings that say which files have how much, and what is left out for want of a deflator."""
    counts = _grouped({origins[key]: len(values) for key, values in columns.items()})
    ends = _grouped({origins[k]: v.shape[1] - 1 for k, v in columns.items() if k != WEIGHT})
    if len(counts) > 1:
        sizes = "; ".join(f"{count:,} in {files}" for count, files in counts.items())
        if 1 in counts:
            raise InputError(f"{name}: The numbers of scenarios are {sizes}. Make the files agree.")
        yield (
            f"{name}: The files have different numbers of scenarios: {sizes}. They are joined from "
            "the top, which is wrong if a file lacks a row further up."
        )
    if len(ends) > 1:
        sizes = "; ".join(f"year {end} in {files}" for end, files in ends.items())
        if 0 in ends:
            raise InputError(f"{name}: The last year is {sizes}. Add the later years.")
        yield f"{name}: The files end in different years: {sizes}."
    count, years = map(max, zip(*extents(columns), strict=True))
    if count < max(counts) or years <= max(ends):
        yield (
            f"{name}: Whatever lies beyond scenario {count:,} or year {years - 1} was not read, "
            "since a deflator, an exchange rate or the weights stop there."
        )


def _grouped(sizes: Mapping[str, int]) -> dict[int, str]:
    return {
        size: ", ".join(file for file, other in sizes.items() if other == size)
        for size in sorted(set(sizes.values()))
    }
