"""Writing the folder with one file for each variable."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa

from ownfunds.core.errors import InputError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.tasks.formats.scenarios.columns import SCENARIO, WEIGHT
from ownfunds.tasks.formats.scenarios.text_writer import TextWriter

_FRENCH = {"format": "csv", "delimiter": ";", "decimal": ","}


def write_folder(folder: Path, blocks: Iterable[ScenarioSet], weighted: bool) -> None:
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
