"""The user's tables for validation and capital, which both kinds of run read."""

from collections.abc import Sequence
from typing import Self

import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.capital import DrawsFile
from ownfunds.configs.common import RunConfig
from ownfunds.configs.marginals import Marginal
from ownfunds.configs.proxy import ValidationSet
from ownfunds.core.risk.kinds import KINDS
from ownfunds.expectations import valuations as expect
from ownfunds.tasks.formats.intake.reader import Intake
from ownfunds.tasks.formats.keyed import ID, headers, in_order_of, read_keyed
from ownfunds.tasks.formats.points import read_points
from ownfunds.tasks.formats.tables import Column, Table
from ownfunds.tasks.formats.transitions import read_transitions


class RiskTables(Section):
    kinds: dict[str, str]  # of the drivers that are risks of their own
    observed: dict[str, Marginal]
    draws: DrawsFile | None
    sets: dict[str, ValidationSet]

    @classmethod
    def of(cls, config: RunConfig) -> Self:
        capital = config.capital_in_force
        marginals = {n: d.real_world for n, d in config.drivers.items()}
        return cls(
            kinds={name: d.kind for name, d in config.drivers.items() if not d.is_implied},
            observed={name: m for name, m in marginals.items() if m and m.file},
            draws=capital.draws_file if capital else None,
            sets=config.validation.files if config.has_proxy else {},
        )

    def real_world(self, intake: Intake) -> dict[str, pd.DataFrame]:
        tables = {}
        for place, (name, marginal) in enumerate(self.observed.items()):
            if marginal.distribution == "migration":
                table = intake.read(f"risk_drivers.{name}.real_world", marginal, read_transitions)
                tables[f"transitions.{name}.parquet"] = table.frame
                continue
            column = marginal.column or name
            table = intake.read(f"risk_drivers.{name}.real_world", marginal, read_points, [column])
            intake.suites += expect.observations(
                table.frame, table.name, f"observed_{name}", {column: KINDS[self.kinds[name]]}
            )
            tables[f"observed.{place}.parquet"] = table.frame.set_axis([name], axis=1)
        if self.draws:
            table = intake.read(
                "capital.draws_file", self.draws, read_points, list(self.kinds), self.draws.losses
            )
            intake.suites += expect.observations(
                table.frame, table.name, "draws", {n: KINDS[k] for n, k in self.kinds.items()}
            )
            tables["draws.parquet"] = table.frame
        return tables

    def validation(
        self, intake: Intake, drivers: Sequence[str], targets: Sequence[str]
    ) -> dict[str, pd.DataFrame]:
        """For each set, its points, and its values and their errors for the targets that it has."""
        tables: dict[str, pd.DataFrame] = {}
        for name, files in self.sets.items():
            key = f"validation.files.{name}"
            points = intake.read(f"{key}.inputs", files.inputs, read_keyed, drivers)
            values = _by_target(intake, f"{key}.results", files.results, points, targets)
            errors = values.frame * 0.0
            if files.std_errors:
                stated = _by_target(
                    intake, f"{key}.std_errors", files.std_errors, points, list(errors)
                )
                intake.suites.append(expect.std_errors(stated.frame, stated.name, name))
                errors[list(stated.frame)] = stated.frame.to_numpy()
            parts = {
                "points": points.frame.drop(columns=ID),
                "values": values.frame,
                "errors": errors,
            }
            tables |= {f"validation.{name}.{part}.parquet": frame for part, frame in parts.items()}
        return tables


def _by_target(
    intake: Intake, key: str, reading: TableFile, points: Table, targets: Sequence[str]
) -> Table:
    """The first target is needed. If it is the only one, any lone column stands for it."""
    names = headers(intake.source(key, reading))[1:]
    present = [targets[0], *(t for t in targets[1:] if Column(t).is_among(names))]
    lone = len(names) == len(targets) == 1
    table = in_order_of(points, intake.read(key, reading, read_keyed, names if lone else present))
    return Table(table.name, table.frame.drop(columns=ID).set_axis(present, axis=1), table.how)
