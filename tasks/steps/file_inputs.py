"""Step `inputs` of a run on files: any model's fitting data, or a finished proxy."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date

import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.drivers import DriverRange
from ownfunds.configs.files import FileConfig, Fitting
from ownfunds.configs.market_data import CurveHistory
from ownfunds.core.errors import InputError
from ownfunds.core.proxy import screening
from ownfunds.core.proxy.fitting import POINTS_A_TERM
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect
from ownfunds.expectations import valuations as expect
from ownfunds.tasks.artefacts.curve_history import history_components
from ownfunds.tasks.artefacts.drivers import drivers_document, resolved_driver
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, Output, ReportPart, Step
from ownfunds.tasks.formats.intake.reader import READS, Intake
from ownfunds.tasks.formats.intake.risk_tables import RiskTables
from ownfunds.tasks.formats.keyed import ID, headers, in_order_of, is_named_in, read_keyed
from ownfunds.tasks.formats.proxy_file import read_proxy
from ownfunds.tasks.formats.sheets import label


class Settings(Section):
    valuation_date: date | None
    files: dict[str, str]
    fitting: Fitting | None
    proxy_file: TableFile | None
    history: CurveHistory | None
    drivers: dict[str, DriverRange]
    assumed_bases: list[str]  # drivers whose base is 0 only because nothing says otherwise
    targets: tuple[str, ...] | None
    risk_tables: RiskTables


def settings(config: FileConfig) -> Settings:
    return Settings(
        valuation_date=config.valuation_date,
        files=config.files(),
        fitting=config.fitting,
        proxy_file=config.proxy_file,
        history=config.curve_history,
        drivers=config.ranges,
        assumed_bases=[
            n
            for n, d in config.drivers.items()
            if has_effect(d, effects.ReadByModel) and d.base is None
        ],
        targets=config.proxy.targets,
        risk_tables=RiskTables.of(config),
    )


def memory(_config: object) -> Memory:
    return Memory(0, "nothing", tables=1)


def compute(settings: Settings, context: Context) -> Outcome:
    intake = Intake(context, settings.files, settings.valuation_date)
    tables = settings.risk_tables
    read = _Reader(settings, intake)
    return intake.outcome([
        read.model,
        lambda: tables.real_world(intake),
        lambda: tables.validation(intake, [driver.name for driver in read.drivers], read.targets),
    ])  # fmt: skip


@dataclass
class _Reader:
    settings: Settings
    intake: Intake
    drivers: list[Driver] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)

    def model(self) -> dict[str, Output]:
        fitting, file = self.settings.fitting, self.settings.proxy_file
        outputs = (
            self._fitting_data(fitting) if fitting else self._proxy(file or TableFile(file="-"))
        )
        return outputs | {"drivers.json": drivers_document(self.drivers)}

    def _fitting_data(self, fitting: Fitting) -> dict[str, Output]:
        driver_names = headers(self.intake.source("fitting.inputs", fitting.inputs))[1:]
        self._require_described(driver_names, self.settings.files["fitting.inputs"])
        inputs = self.intake.read(
            "fitting.inputs", fitting.inputs, read_keyed, list(self.settings.drivers) or None
        )
        columns = headers(self.intake.source("fitting.results", fitting.results))[1:]
        others = [name for name in columns if not is_named_in(name, fitting.controls)]
        self.targets = list(self.settings.targets or others)
        if not self.targets or {*map(label, self.targets)} & {*map(label, fitting.controls)}:
            raise InputError(
                "A column cannot be both a target and a control, and one must be a target."
            )
        wanted = [*self.targets, *fitting.controls]
        results = in_order_of(
            inputs, self.intake.read("fitting.results", fitting.results, read_keyed, wanted)
        )

        points = inputs.frame.drop(columns=ID)
        controls = results.frame[list(fitting.controls)]
        _require_usable(points, inputs.name)
        stated = {name: d.range for name, d in self.settings.drivers.items() if d.range}
        if both := [name for name in points.columns if label(name) in map(label, wanted)]:
            raise InputError(
                f"'{both[0]}' is both a driver and a result. "
                f"Remove it from {inputs.name} or {results.name}."
            )
        spans = {name: (points[name].min(), points[name].max()) for name in points.columns}
        shares = {
            n: (spans[n][1] - spans[n][0]) / (high - low) for n, (low, high) in stated.items()
        }
        # A range that the data does not fill would hide extrapolation.
        self._describe(spans | {n: stated[n] for n in stated if shares[n] >= expect.LEAST_SPAN})
        self.intake.suites += [
            expect.fitting_rows(points, results.frame[wanted], inputs.name),
            *expect.within_ranges(points, inputs.name, stated),
            *expect.design(points, shares, inputs.name),
            *expect.controls(points, controls, results.name),
        ]
        outputs = {"points.parquet": points, "targets.parquet": results.frame[self.targets]}
        return outputs | ({"controls.parquet": controls} if fitting.controls else {})

    def _proxy(self, file: TableFile) -> dict[str, Output]:
        source = self.intake.source("proxy_file", file)
        proxy = read_proxy(source.data, source.name)
        domain = proxy.domain
        self.targets = list(proxy.targets)
        self.intake.how["proxy_file"] = {"format": "proxy", "rows": len(proxy.first.coefficients)}
        self._require_described(domain.names, source.name)
        if unknown := [name for name in self.settings.drivers if name not in domain.names]:
            raise InputError(
                f"{source.name} has no driver '{unknown[0]}'. It has: {', '.join(domain.names)}."
            )
        self._describe(
            dict(zip(domain.names, zip(domain.low, domain.high, strict=True), strict=True))
        )
        for name, base in zip(domain.names, domain.base, strict=True):
            if base and name in self.settings.assumed_bases:
                raise InputError(
                    f"risk_drivers.{name}: {source.name} has the base value {base:g}, not 0. "
                    "Set `base`."
                )
        if not self.settings.drivers:
            self.drivers = [
                replace(d, base=base) for d, base in zip(self.drivers, domain.base, strict=True)
            ]
        return {"proxy.json": source.data}

    def _require_described(self, names: Sequence[str], file: str) -> None:
        known = self.settings.drivers
        if known and (missing := [name for name in names if not is_named_in(name, known)]):
            raise InputError(
                f"{file} has the driver '{missing[0]}', which `risk_drivers` lacks. Add it there."
            )

    def _describe(self, ranges: dict[str, tuple[float, float]]) -> None:
        components = None
        if history := self.settings.history:
            frame = self.intake.history("curve_history", history, self.settings.valuation_date)
            components = asdict(history_components(frame, history.compounding))
        for name, (low, high) in ranges.items():
            # Without a description, the base serves the plots only.
            guess = DriverRange(base=0.0 if low <= 0 <= high else (low + high) / 2)
            section = self.settings.drivers.get(name, guess).model_copy(
                update={"range": (low, high)}
            )
            driver = resolved_driver(name, section, components)
            slack = 0.01 * (high - low)
            if not low - slack <= driver.base <= high + slack:
                raise InputError(
                    f"risk_drivers.{name}: The base value, {driver.base:g}, is outside the fitting "
                    f"range, {low:g} to {high:g}. Set `base`."
                )
            self.drivers.append(driver)


def _require_usable(points: pd.DataFrame, file: str) -> None:
    names = list(points.columns)
    values = points.to_numpy(float)
    if len(points) < (needed := POINTS_A_TERM * (len(names) + 1)):
        raise InputError(
            f"{file} has too few points: {len(points)}, where {len(names)} drivers need "
            f"{needed}. Add more."
        )
    if flat := screening.constant(names, values):
        raise InputError(f"{file}: The driver {', '.join(flat)} is constant. Vary it or remove it.")
    if tied := screening.collinear(names, values):
        raise InputError(
            f"{file}: The drivers {', '.join(tied)} are collinear, so their effects cannot be "
            "told apart. Remove one."
        )


STEP = Step(
    "inputs",
    settings,
    READS,
    compute,
    memory=memory,
    report=ReportPart("ownfunds.tasks.report.sections.inputs"),
)
