"""What a run is asked to do."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ownfunds.configs.common import RunConfig
from ownfunds.tasks.audit.manifest import InputFile
from ownfunds.tasks.audit.sources import input_files
from ownfunds.tasks.audit.store import Store


@dataclass(frozen=True)
class RunRequest:
    config: RunConfig
    config_text: bytes
    inputs: Mapping[str, bytes | Path]  # by configuration key; a path if it may not fit in memory
    trigger: str = "run"
    parent: str | None = None
    until: str | None = None  # no later step is taken
    force: str | None = None  # computed even if current; its descendants are only reused
    downstream: bool = False  # those are forced too
    tracking: bool = True  # whether Prefect and MLflow show the run

    def stored_inputs(self, store: Store) -> dict[str, InputFile]:
        return input_files(self.config.files(), self.inputs, store.put)
