"""The native layout in Parquet, as the pipeline stores it."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.estimates import Sample
from ownfunds.tasks.formats.scenarios.columns import KEYS, SCENARIO, TIME, WEIGHT

# Keys of the file's metadata.
VERSION = "ownfunds.version"
MODEL = "ownfunds.generator"
NEWEST = 1


def long_table(scenarios: ScenarioSet, first: int) -> pa.Table:
    """A row for each scenario and time. `first` is the number of the first scenario."""
    times = scenarios.times
    numbers = np.arange(first, first + scenarios.count, dtype=np.int32)
    return pa.table({
        SCENARIO: numbers.repeat(len(times)),
        TIME: np.tile(times, scenarios.count),
        WEIGHT: scenarios.sample.weights.repeat(len(times)),
        **{str(key): values.T.ravel() for key, values in scenarios.series.items()},
    })  # fmt: skip


def write_parquet(
    stream: BinaryIO, tables: Iterable[pa.Table], metadata: Mapping[str, str]
) -> None:
    writer = None
    try:
        for table in tables:
            if writer is None:
                schema = table.schema.with_metadata({VERSION: str(NEWEST), **metadata})
                keys = [name for name in table.column_names if name in KEYS]
                # Random digits do not compress.
                writer = pq.ParquetWriter(
                    stream, schema, compression="none", use_dictionary=keys, write_statistics=keys
                )
            writer.write_table(table)
    finally:
        if writer:
            writer.close()


def write_own(stream: BinaryIO, blocks: Iterable[ScenarioSet], model: str | None) -> None:
    def tables() -> Iterator[pa.Table]:
        first = 1
        for block in blocks:
            yield long_table(block, first)
            first += block.count

    write_parquet(stream, tables(), {MODEL: model} if model else {})


def own_blocks(path: Path, like: ScenarioSet, series: Iterable[Series]) -> Iterator[ScenarioSet]:
    """Of a file from `write_own`, with the times, currency and pairing of `like`."""
    file = pq.ParquetFile(path)
    names = {key: str(key) for key in series}
    times = len(like.times)
    columns = [WEIGHT, *names.values()]
    for batch in file.iter_batches(1024 * times, columns=columns, use_threads=False):
        values = {key: batch[name].to_numpy().reshape(-1, times).T for key, name in names.items()}
        sample = Sample(batch[WEIGHT].to_numpy()[::times], like.sample.antithetic)
        yield ScenarioSet(like.times, sample, like.currency, values)


def read_own(path: Path, like: ScenarioSet) -> ScenarioSet:
    count = pq.read_metadata(path).num_rows // len(like.times)
    return ScenarioSet.joined(own_blocks(path, like, like.series), count)
