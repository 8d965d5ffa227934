"""Where a replay left the record: in which steps' outputs, input files and headline figures."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from ownfunds.tasks.audit.corrections import Reread
from ownfunds.tasks.audit.manifest import SOURCE, Manifest, StepRecord
from ownfunds.tasks.audit.store import Store

_INPUTS = "inputs"
_MONTHS = {"age_months", "duration_months"}  # earlier versions left these out of a policy table
_PRICES = ("market_value", "price")  # of assets, which earlier versions did not read


@dataclass(frozen=True)
class Divergence:
    changed: Mapping[str, Collection[str]]  # by step: the outputs and figures that are not the same
    files: Collection[Reread]
    figures: Mapping[str, str]  # the headline figures that disagree, each with its step
    failed: str | None  # the step at which the replay stopped


def divergence(
    manifest: Manifest,
    records: Mapping[str, StepRecord],
    stores: tuple[Store, Store],
    disagreeing: Collection[str],
    error: str | None,
) -> Divergence:
    """`records` are the replay's. `stores` are the run's and the replay's."""
    recorded = {name: step for name, step in manifest["steps"].items() if "outputs" in step}
    failed = next(name for name in recorded if name not in records) if error else None
    how = recorded.get(_INPUTS, {}).get("figures", {}).get("files", {})
    if failed == _INPUTS:
        sources = manifest["sources"].items()
        reread = [(key, False) for key, file in sources if file["name"] in str(error)]
    elif _INPUTS in records:
        reread = list(_reread(recorded[_INPUTS], records[_INPUTS], stores, how))
    else:
        reread = []
    return Divergence(
        changed={name: _changed(recorded[name], record) for name, record in records.items()},
        files=[
            Reread(key, how.get(key, {}), other_rows, error or "") for key, other_rows in reread
        ],
        figures={
            figure: name
            for name in records
            for figure in recorded[name]["results"]
            if figure in disagreeing
        },
        failed=failed,
    )


def _changed(old: StepRecord, new: StepRecord) -> set[str]:
    before = old["outputs"] | old["figures"] | old["results"]
    after = new["outputs"] | new["figures"] | new["results"]
    return {name for name in before | after if before.get(name) != after.get(name)}


def _reread(
    old: StepRecord, new: StepRecord, stores: tuple[Store, Store], keys: Collection[str]
) -> Iterator[tuple[str, bool]]:
    """The files behind each table whose values changed, and whether its length did."""
    for name, output in old["outputs"].items():
        if not name.endswith(".parquet") or new["outputs"].get(name, output) == output:
            continue
        before = pd.read_parquet(stores[0].path(output))
        after = pd.read_parquet(stores[1].path(new["outputs"][name]))
        has_part_years = bool(_MONTHS & {*after} - {*before})
        has_prices = "price" not in before and after.filter(_PRICES).notna().any(axis=None)
        if has_part_years or has_prices or not _same_values(before, after):
            for source in old.get("origins", {}).get(name, keys):
                yield source.removeprefix(f"{SOURCE}/"), len(before) != len(after)


def _same_values(before: pd.DataFrame, after: pd.DataFrame) -> bool:
    """Another version may store them with other types, or beside new columns."""
    try:
        pd.testing.assert_frame_equal(
            before.reset_index(drop=True),
            after.reindex(columns=before.columns).reset_index(drop=True),
            check_dtype=False,
            check_exact=False,
            rtol=1e-12,
            atol=0,
        )
    except AssertionError:
        return False
    return True
