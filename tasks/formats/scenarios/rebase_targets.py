"""A file of rebase targets, resolved against the scenario file that they are for."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ownfunds.configs.base import Reading
from ownfunds.configs.market_data import CurveSource
from ownfunds.configs.rebase import EconomyTargets, IndexVolatility, SwaptionVolatility, Targets
from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.calibration import normal_quotes
from ownfunds.core.esg.economy import Market
from ownfunds.core.esg.indices import forward_variances
from ownfunds.core.esg.payoffs import Curves
from ownfunds.core.esg.series import Series
from ownfunds.core.rebase import targets as usual
from ownfunds.core.rebase.implied_market import SAME_CURVE, ImpliedMarket, curve_gap
from ownfunds.core.rebase.rebasing import Goal, SwaptionGoal
from ownfunds.core.rebase.rescale import moved_alike
from ownfunds.tasks.artefacts.curves import CurveRule
from ownfunds.tasks.audit.files import sha256
from ownfunds.tasks.formats.market import (
    read_curve,
    read_swaptions,
    require_plausible,
    require_plausible_quotes,
)
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Table
from ownfunds.tasks.formats.text import read_bytes


@dataclass
class Resolver:
    targets: Targets
    name: str  # of the file of targets
    folder: Path
    implied: ImpliedMarket  # by the scenario file
    recorded: Market | None  # the model that the scenario file says it is from
    files: dict[str, str] = field(default_factory=dict)  # hashes of the files read
    old_curves: dict[str, str] = field(default_factory=dict)  # where each came from
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reach: float = np.inf  # years: how far the change of curve is known

    def goal(self) -> Goal:
        old = self.implied.curves()
        new = Curves()
        swaptions = {}
        variances = {}
        known = self._recorded_curves(old)
        old |= known
        for code, economy in self.targets.economies.items():
            if (code, False) not in old:
                advice = suggest(code, self.implied.first.economies)
                raise self._error(code, f"The scenarios have no such economy. {advice}")
            for real, before, after in (
                (False, economy.old_curve, economy.curve),
                (True, economy.old_real_curve, economy.real_curve),
            ):
                key = f"{code}.real_curve" if real else f"{code}.curve"
                if (before or after) and (code, real) not in old:
                    raise self._error(key, f"The scenarios have no {code}.cpi. Remove this key.")
                if before:
                    old[code, real] = self._old(key, code, real, before)
                if after:
                    self.old_curves[key] = (
                        "given"
                        if before
                        else "recorded in the file"
                        if (code, real) in known
                        else "implied from the file"
                    )
                    curve = self._curve(code, after.source) if after.source else old[code, real]
                    new[code, real] = Curve(curve.terms, curve.zero_rates + after.shift)
                    if after.source and not before:
                        self.reach = min(self.reach, old[code, real].terms[-1])
            new |= self._inflation(code, economy, old, new)
            if economy.swaption_volatility:
                curve = (old | new)[code, False]
                swaptions[code] = self._swaptions(code, economy.swaption_volatility, curve)
            for name, volatility in economy.index_volatility.items():
                variances[Series(code, "index", name=name)] = self._variances(
                    code, name, volatility
                )
        if not (new or swaptions or variances):
            raise InputError(
                f"{self.name} sets no target. Add one, such as EUR: {{curve: {{shift: 0.01}}}}."
            )
        importance = self.targets.importance.model_dump(exclude_none=True)
        return Goal(old, new, swaptions, variances, importance, self.targets.tolerance.model_dump())

    def _inflation(self, code: str, economy: EconomyTargets, old: Curves, new: Curves) -> Curves:
        """Says what a new nominal curve does to inflation. To keep it, the real curve moves."""
        has_cpi = (code, True) in old
        if economy.inflation and not has_cpi:
            raise self._error(
                f"{code}.inflation", f"The scenarios have no {code}.cpi. Remove this key."
            )
        if not economy.curve or not (has_cpi or self.implied.first.of(code).keys("real_zcb")):
            return {}
        if economy.inflation == "keep":
            self.notes.append(f"{code} inflation is kept, so real rates move with nominal ones.")
            return {(code, True): moved_alike(old[code, True], old[code, False], new[code, False])}
        moves = f"{code} inflation moves with the nominal curve, and real rates are kept."
        if economy.real_curve:
            self.notes.append(f"{code} inflation moves by the nominal change less the real one.")
        elif economy.inflation or not has_cpi:
            self.notes.append(moves)
        else:
            self.warnings.append(
                f"{moves} Under {code} in the targets, set `inflation: keep` to keep inflation "
                "instead, or `inflation: move` to confirm."
            )
        return {}

    def _remark(self, table: Table) -> None:
        self.warnings += table.warnings
        self.notes += table.notes

    def _error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.name}: {key}: {message}")

    def _source(self, file: str, reading: Reading) -> Source:
        data = read_bytes(self.folder / file.replace("\\", "/"), self.name)
        self.files[file] = sha256(data)
        return Source(file, data, reading)

    def _curve(self, code: str, source: CurveSource) -> Curve:
        if source.file is None:
            return Curve.flat(source.flat_rate or 0.0, source.compounding or "annual")
        table = read_curve(self._source(source.file, source), source, code)
        require_plausible(table)
        self._remark(table)
        quotes = table.frame.sort_values("term").assign(compounding=table.how["compounding"])
        return CurveRule.of(source, self.targets.valuation_date).build(quotes)[0]

    def _recorded_curves(self, implied_curves: Curves) -> Curves:
        """Unless the file has been changed since."""
        curves = self.recorded.curves if self.recorded else {}
        first = self.implied.first
        return {
            k: c
            for k, c in curves.items()
            if k in implied_curves and curve_gap(first, *k, c) < 1e-9
        }

    def _old(self, key: str, code: str, real: bool, source: CurveSource) -> Curve:
        curve = self._curve(code, source)
        if (gap := curve_gap(self.implied.first, code, real, curve)) > SAME_CURVE:
            raise self._error(
                key.replace(".", ".old_"),
                f"It is up to {1e4 * gap:.1f} bp from the file's bonds at time 0. Give the curve "
                "that the file was made on, or remove this key.",
            )
        return curve

    def _swaptions(self, code: str, target: SwaptionVolatility, curve: Curve) -> SwaptionGoal:
        key = f"{code}.swaption_volatility"
        scenarios = self.implied.first.of(code)
        longest = max([0, *(bond.term for bond in scenarios.keys("zcb"))])
        for expiry in (e for e in target.expiries or () if scenarios.steps_at([e])[0] <= 0):
            raise self._error(
                f"{key}.expiries",
                f"The scenarios have no time {expiry:g}. Choose one that they have.",
            )
        for tenor in (tenor for tenor in target.tenors or () if tenor > longest):
            raise self._error(
                f"{key}.tenors",
                f"{tenor} is beyond the longest bond, of {longest:g} years. Remove it.",
            )
        if target.file is None:
            expiries, tenors = usual.usual_swaptions(scenarios)
            pairs = usual.all_pairs(
                np.unique(target.expiries or expiries), np.unique(target.tenors or tenors)
            )
            goal = SwaptionGoal(*pairs, shift=target.shift)
        else:
            table = read_swaptions(self._source(target.file, target))
            self._remark(table)
            require_plausible_quotes(table)
            quotes = table.frame[table.frame["weight"] > 0]
            for column, chosen in (("expiry", target.expiries), ("tenor", target.tenors)):
                quotes = quotes[quotes[column].isin(chosen)] if chosen else quotes
            usable = (scenarios.steps_at(quotes["expiry"].to_numpy()) > 0) & (
                quotes["tenor"] <= longest
            )
            if usable.any() and not usable.all():
                self.warnings.append(
                    f"{(~usable).sum()} quotes of {target.file} were left out: the scenarios lack "
                    "their expiry or tenor."
                )
            if not usable.any():
                raise self._error(
                    key, "The scenarios have the expiry and tenor of no quote. Add some."
                )
            options, normal = normal_quotes(curve, quotes[usable])
            goal = SwaptionGoal(options.expiries, options.tenors, normal + target.shift)
        if not len(goal.expiries):
            raise self._error(
                key, "The scenarios lack the usual times or bonds. Give `expiries` and `tenors`."
            )
        return goal

    def _variances(self, code: str, name: str, target: IndexVolatility) -> Floats:
        key = f"{code}.index_volatility.{name}"
        series = Series(code, "index", name=name)
        first = self.implied.first
        if series not in first.series:
            advice = suggest(name, [index.name for index in first.of(code).keys("index")])
            raise self._error(key, f"The scenarios have no such index. {advice}")
        old = self.implied.step_variances(series)
        lengths = np.diff(first.times)
        if old.min() < 1e-8 * lengths.max():
            raise self._error(key, "An index without volatility cannot be scaled to another.")
        if target.by_expiry:
            expiries, quotes = np.array(sorted(target.by_expiry.items())).T
            new = forward_variances(first.times, expiries, quotes)
        else:
            new = np.maximum(np.sqrt(old / lengths) + (target.shift or 0.0), 0) ** 2 * lengths
        for step in np.flatnonzero(new <= 0):
            raise self._error(
                key, f"This leaves no variance after {first.times[step]:g} years. Raise it."
            )
        return np.asarray(new)
