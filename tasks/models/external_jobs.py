"""The jobs of an external model. Each valuation is a job: a folder named after what
it asks, which gets scenarios and driver values, and must come to hold results."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Literal, Self

import numpy as np
import psutil
from pydantic import Field

from ownfunds.configs.base import Reading, Section
from ownfunds.configs.models.own_model import Command, ExternalConfig
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError, OwnfundsError, Waiting
from ownfunds.core.valuation.model import HasJobSize
from ownfunds.core.valuation.values import Values
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.audit.files import digest, path_sha256, scratch_beside
from ownfunds.tasks.audit.manifest import EXCHANGE, RESULTS, SOURCE
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.keyed import ID, read_keyed
from ownfunds.tasks.formats.scenarios.reading import Block
from ownfunds.tasks.formats.scenarios.writing import Target
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.text import read_bytes

_BOOK = "book"
_DRIVERS = "drivers.csv"
_LOG = "log.txt"
_KNOWN = ("bel", "leakage", "assets", "pvfp", "own_funds", "unit_funds")  # in any letter case
_HORIZON = ("left", "covered")
_PROGRAMS = (b"#!", b"\x7fELF")  # how a file that can be run starts
_LOG_TAIL = 1 << 16  # bytes of each log that the run keeps


class Program(Section):
    version: str
    command: tuple[str, ...] | None
    files: dict[str, str]  # names in a job's folder, by key
    layout: Literal["native", "prophet", "moodys"]
    suffix: str
    results: Reading
    valuation_date: date
    book: str = Field(exclude=True)  # its name in a company
    limits: Command = Field(exclude=True)
    section: str = Field(exclude=True)  # of the configuration

    @classmethod
    def of(cls, book: ExternalConfig, config: Config, section: str = _BOOK) -> Self:
        paths = config.files()
        return cls(
            **book.model_dump(include={"version", "command", "layout", "results"}),
            files={
                key: Path(paths[f"{section}.files.{key}"].replace("\\", "/")).name
                for key in book.files
            },
            suffix="fac" if book.layout == "prophet" else book.format,
            valuation_date=config.valuation_date,
            limits=Command(**book.model_dump(include=set(Command.model_fields))),
            section=section,
            book=config.branch,
        )

    @property
    def identity(self) -> list[object]:
        """It names the jobs. Two models that are given the same scenarios must not share one."""
        if self.book:
            return [_BOOK, self.book, self.version, self.command]
        if self.section == _BOOK:
            return [self.version, self.command]
        return [self.section, self.version, self.command]


class Exchange(HasJobSize):
    """A step's jobs. A finished one is never run again, so a failed step resumes where it was."""

    def job_paths(self) -> int:
        return 1 << 18

    def __init__(self, program: Program, context: Context) -> None:
        self._program = program
        self._context = context
        self._noun = "model" if program.section == _BOOK else "heavy model"
        self.layout = program.layout
        self.base_values = {driver.name: driver.base for driver in load_drivers(context)}
        self._root = context.store.root / EXCHANGE
        self._jobs: list[Path] = []
        self._awaited: list[Path] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # With results missing, whatever else went wrong rests on their stand-ins.
        if self._awaited and (kind is None or issubclass(kind, Exception)):
            folders = "\n".join(f"  {job}" for job in dict.fromkeys(self._awaited))
            raise Waiting(
                f"Run your {self._noun} on the scenarios in each of these folders, save {RESULTS} "
                f"there, and run again:\n{folders}"
            )
        for job in self._jobs if kind is None and self._program.command else ():
            shutil.rmtree(job, ignore_errors=True)

    def values(self, blocks: Iterator[Block], drivers: bytes, count: int) -> Values:
        """[path]. Zeros stand in for results that are awaited."""
        job = self._written(blocks, drivers)
        self._jobs.append(job)
        if self._program.command:
            values = self._run(job, self._program.command, count)
        elif (job / RESULTS).exists():
            values = self._read(job, count)
        else:
            self._awaited.append(job)
            return {"bel": np.zeros(count)}
        for name in (RESULTS, _LOG):
            if (job / name).is_file():
                data = (job / name).read_bytes()
                self._context.attached[f"{EXCHANGE}.{job.name}.{name}"] = (
                    data[-_LOG_TAIL:] if name == _LOG else data
                )
        return values

    def _written(self, blocks: Iterator[Block], drivers: bytes) -> Path:
        program = self._program
        name = f"scenarios.{self._program.suffix}"
        if len({*program.files.values(), name, _DRIVERS, RESULTS, _LOG}) < len(program.files) + 4:
            raise InputError(
                f"{program.section}.files: Names must differ from each other, and from {name}, "
                f"{_DRIVERS}, {RESULTS} and {_LOG}."
            )
        with scratch_beside(self._root / "job") as scratch:
            Target(scratch / name, program.layout, start=program.valuation_date).write(
                blocks, False
            )
            (scratch / _DRIVERS).write_bytes(drivers)
            for key, file in program.files.items():
                (scratch / file).write_bytes(
                    data := self._context.content(f"{SOURCE}/{program.section}.files.{key}")
                )
                if data.startswith(_PROGRAMS):
                    (scratch / file).chmod(0o700)
            job = self._root / digest([*program.identity, path_sha256(scratch)])[:16]
            job.mkdir(exist_ok=True)
            for member in scratch.iterdir():
                member.replace(job / member.name)
        return job

    def _run(self, job: Path, command: tuple[str, ...], count: int) -> Values:
        done = job / "done"
        limits = self._program.limits
        if done.exists():
            with suppress(OwnfundsError):
                return self._read(job, count)
        places = {
            "python": sys.executable,
            "scenarios": f"scenarios.{self._program.suffix}",
            "drivers": _DRIVERS,
            "results": RESULTS,
            "folder": str(job),
        }
        for key, value in places.items():
            command = tuple(part.replace(f"{{{key}}}", value) for part in command)
        for _ in range(1 + limits.retries):
            (job / RESULTS).unlink(missing_ok=True)
            try:
                _call(command, job, limits.timeout)
                values = self._read(job, count)
            except OwnfundsError as error:
                failure = error
            else:
                done.touch()
                return values
        tail = (job / _LOG).read_bytes()[-600:].decode(errors="replace").strip()
        raise OwnfundsError(
            (
                f"The {self._noun} failed {1 + limits.retries} time(s). {failure}\nIts output is "
                f"in {job / _LOG}"
            )
            + (f", and ends:\n{tail}" if tail else ", and is empty.")
            + "\nMend that and run again: finished jobs are kept."
        )

    def _read(self, job: Path, count: int) -> Values:
        path = job / RESULTS
        frame = read_keyed(Source(str(path), read_bytes(path), self._program.results)).frame
        frame = frame.rename(
            columns=lambda name: name.casefold() if name.casefold() in _KNOWN else name
        )
        # Also under their own names, which a target may use.
        frame = frame.assign(**{n.casefold(): frame[n] for n in frame if n.casefold() in _HORIZON})
        wanted = np.arange(1, count + 1).astype(str)
        for wrong, fault in (
            (frame[ID].duplicated(), "stands twice"),
            (~frame[ID].isin(wanted), "was not asked for"),
        ):
            for row, key in frame.loc[wrong, ID].items():
                raise InputError(
                    f"{path}, row {row}: The scenario '{key}' {fault}. Remove that row."
                )
        if len(frame) < count:
            first = wanted[~np.isin(wanted, frame[ID].to_numpy(str))][0]
            raise InputError(
                f"{path} holds {len(frame):,} of {count:,} scenarios, and lacks {first}. "
                "Complete it."
            )
        if "bel" not in frame:
            raise InputError(f"{path} lacks the column bel. Add it.")
        rows = frame.set_index(ID).loc[wanted]
        return {
            name: rows[name].to_numpy()
            for name in rows.columns.difference(["scenario", "weight"], sort=False)
        }


def _call(command: tuple[str, ...], job: Path, timeout: float) -> None:
    with (job / _LOG).open("wb") as log:
        try:
            # The user's own command, as a list and never through a shell.
            process = psutil.Popen(
                command, cwd=job, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        except OSError as error:
            raise OwnfundsError(f"'{command[0]}' cannot be started: {error.strerror}.") from None
        try:
            status = process.wait(timeout)
        except psutil.TimeoutExpired:
            raise OwnfundsError(
                f"It was stopped after {timeout:g} seconds, its `timeout`."
            ) from None
        finally:
            with suppress(psutil.Error):
                for member in (*process.children(recursive=True), process):
                    with suppress(psutil.Error):
                        member.kill()
                process.wait()
    if status:
        raise OwnfundsError(f"It ended with the exit status {int(status)}.")
