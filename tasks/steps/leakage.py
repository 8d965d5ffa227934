"""Step `leakage`: test that the model conserves money, then use leakage as a control variate."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.own_models import ExternalModel
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.estimates import Sample
from ownfunds.core.valuation import leakage
from ownfunds.core.valuation.controls import base_controls
from ownfunds.core.valuation.leakage import RESULT_FILE_ROUNDING, ROUNDING, control_variate, spread
from ownfunds.core.valuation.values import ALTERNATIVE, CONTROL, Values, target_values
from ownfunds.expectations import projection as expect
from ownfunds.tasks.artefacts.drivers import SAMPLES, load_samples
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Output, Step

_OUTER, _ERROR_SETS, _LEAKS, _AGED = (
    f"project/{n}.parquet" for n in ("outer", "error_sets", "leaks", "aged")
)
_APART = 0.005  # of the BEL's range


class Settings(Section):
    antithetic: bool
    significance: float
    rounding: float
    targets: tuple[str, ...]
    needs_own_funds: bool  # capital is computed, on a target that the user has not chosen


def settings(config: Config) -> Settings | None:
    scenarios, capital = config.scenarios, config.capital_in_force
    if config.book is None:
        return None
    return Settings(
        antithetic=scenarios.antithetic,
        significance=scenarios.significance,
        rounding=RESULT_FILE_ROUNDING if isinstance(config.book, ExternalModel) else ROUNDING,
        targets=config.targets,
        needs_own_funds=bool(capital and not capital.target and "own_funds" not in config.targets),
    )


def compute(settings: Settings, context: Context) -> Outcome:
    base, calm = (
        _columns(context.table(f"project/{name}.parquet")) for name in ("base", "deterministic")
    )
    if settings.needs_own_funds and ("assets" in base or _owns_more(calm)):
        raise InputError(
            "proxy.targets: The model has assets, or own funds that move apart from its BEL, so "
            "capital must be on `own_funds`. Add that target; or name another as `capital.target`."
        )
    sample = Sample(base["weight"], settings.antithetic)
    sets = _columns(context.table(_ERROR_SETS)) if context.has(_ERROR_SETS) else None
    size = float(sample.mean(_size(base))) * settings.rounding / ROUNDING
    plain = _Estimator(base, sample, sets, size, adjust=False)
    outcome = (
        _tested(settings, context, plain, calm)
        if "leakage" in base
        else Outcome({}, [expect.leakage_unknown()], figures={"applied": False})
    )
    # The adjustment would hide a real leak, so even a waived gate leaves it out.
    estimator = replace(plain, adjust=outcome.figures["applied"])
    # Real-world paths are no martingales, so leakage on them has no mean of zero.
    fitting = plain if context.has(_AGED) else estimator
    outputs = _fitting(settings, context, fitting) if context.has(_OUTER) else {}
    outcome |= _results(estimator, calm)
    if "unit_funds" in base or "assets" in base:
        today = {name: outcome.results.get(name, 0.0) for name in ("assets", "bel")}
        outputs["balance.json"] = today | context.document("project/run_off.json")
    return outcome | Outcome(outputs)


def _columns(table: pd.DataFrame) -> Values:
    return {name: table[name].to_numpy() for name in table.columns}


def _owns_more(calm: Values) -> bool:
    """Whether a driver moves the model's own funds by more than it moves the BEL."""
    if "own_funds" not in calm:
        return False
    rounding = RESULT_FILE_ROUNDING * np.abs(calm["own_funds"]).max()
    return bool(np.ptp(calm["own_funds"] + calm["bel"]) > _APART * np.ptp(calm["bel"]) + rounding)


def _size(values: Values) -> Floats:
    """What rounding is measured against. A book whose funds are spent still has claims."""
    funds = values.get("unit_funds", 0.0) + np.abs(values["bel"])
    return np.maximum(np.maximum(funds, np.abs(values.get("assets", 0.0))), 1e-300)


@dataclass(frozen=True)
class _Estimator:
    base: Values
    sample: Sample
    sets: Values | None  # means of independent randomisations
    size: float
    adjust: bool

    def control(self, target: str) -> leakage.ControlVariate:
        return control_variate(
            target_values(self.base, target), self.base[_leakage_of(target)], self.sample, self.size
        )

    def adjusted(self, values: Values, target: str) -> Floats:
        """By the coefficient that the base set gives for this target."""
        found = target_values(values, target)
        return (
            found - self.control(target).coefficient * values[_leakage_of(target)]
            if self.adjust
            else found
        )

    def estimate(self, target: str, less: str | None = None) -> dict[str, float]:
        """The classical standard error would overstate that of Sobol scenarios."""

        def of(values: Values) -> Floats:
            return self.adjusted(values, target) - (self.adjusted(values, less) if less else 0.0)

        error = spread(of(self.sets)) if self.sets else self.sample.std_error(of(self.base))
        return {"value": float(self.sample.mean(of(self.base))), "std_error": float(error)}


def _leakage_of(target: str) -> str:
    return "".join(target.rpartition(ALTERNATIVE)[:2]) + "leakage"


def _tested(settings: Settings, context: Context, plain: _Estimator, calm: Values) -> Outcome:
    names = ["the base", *(f"outer point {number}" for number in range(1, len(calm["bel"])))]
    sizes = _size(calm)
    if not calm.keys() & {"unit_funds", "assets"}:  # a guarantee alone may be worth nothing there
        sizes = np.maximum(sizes, plain.sample.mean(_size(plain.base)))
    shares = pd.Series(np.abs(calm["leakage"]) / sizes, index=names)
    target = "pvfp" if "pvfp" in plain.base else "bel"
    control = plain.control(target)
    limit = float(leakage.limit(control.leakage_error, settings.significance, plain.size))
    before, after = (
        replace(plain, adjust=on).estimate(target)["std_error"] for on in (False, True)
    )
    years = (
        _years(settings, context, plain)
        if context.has(_LEAKS)
        else [pd.DataFrame(columns=["year", "mean", "limit"])] * 2
    )
    figures = {
        "applied": bool(shares.max() <= settings.rounding and abs(control.leakage_mean) <= limit),
        "target": target,
        "error_sets": len(plain.sets["bel"]) if plain.sets else 0,
        "classical": asdict(control) | {"coefficient": control.coefficient},
        "plain_error": before,
        "adjusted_error": after,
        "gain": before / after if after else 1.0,
        "deterministic_share": shares.max(),
        # As many independent scenarios, unadjusted, would be as accurate.
        "equivalent_scenarios": (np.std(target_values(plain.base, target)) / after) ** 2
        if after
        else None,
    }
    suites = [
        expect.deterministic_leakage(
            shares, settings.rounding, leakage.leaking_years(years[0]) if len(years[0]) else ""
        ),
        expect.mean_leakage(
            control.leakage_mean, limit, leakage.leaking_years(years[1]) if len(years[1]) else ""
        ),
    ]
    outputs = (
        {"years.parquet": years[1].assign(deterministic=years[0]["mean"])} if len(years[0]) else {}
    )
    return Outcome(outputs, suites, {"leakage": control.leakage_mean}, figures)


def _years(settings: Settings, context: Context, plain: _Estimator) -> list[pd.DataFrame]:
    """Of the deterministic scenario, and of the others."""
    table = context.table(_LEAKS)
    leaks, times = table.to_numpy().T, np.append(0, table.columns.to_numpy(float))
    weights = plain.sample.weights[: len(table) - 1]
    samples = Sample.equal(1), Sample(weights / weights.sum(), settings.antithetic)
    parts = zip(np.hsplit(leaks, [1]), samples, strict=True)
    return [
        leakage.by_year(part, times, sample, settings.significance, plain.size)
        for part, sample in parts
    ]


def _results(estimator: _Estimator, calm: Values) -> Outcome:
    bel, pvfp, base = estimator.estimate("bel"), estimator.estimate("pvfp"), estimator.base
    results = {"bel": bel["value"], "bel_std_error": bel["std_error"], "pvfp": pvfp["value"]}
    results |= {
        name: estimator.estimate(name)["value"] for name in ("assets", "tax") if name in base
    }
    if "pvfp" in base:
        results |= {"pvfp_std_error": pvfp["std_error"], "tvog": calm["pvfp"][0] - pvfp["value"]}
    alternatives = {
        name: {key: estimator.estimate(name + ALTERNATIVE + key) for key in ("bel", "pvfp")}
        | {
            "gain": estimator.estimate(f"{name}{ALTERNATIVE}pvfp", less="pvfp"),
            "deterministic": calm[f"{name}{ALTERNATIVE}pvfp"][0],
        }
        for name in dict.fromkeys(
            key.partition(ALTERNATIVE)[0] for key in base if key.endswith(f"{ALTERNATIVE}pvfp")
        )
    }
    return Outcome({}, results=results, figures={"alternatives": alternatives})


def _fitting(settings: Settings, context: Context, estimator: _Estimator) -> dict[str, Output]:
    """Each target at the outer points and at the base, and zero-mean controls for the fit."""
    outer, targets = _columns(context.table(_OUTER)), settings.targets
    controls = {
        name: values
        for name, values in outer.items()
        if name.startswith(CONTROL) and estimator.adjust
    }
    aged = _columns(context.table(_AGED)) if context.has(_AGED) else None
    controls |= base_controls(aged or estimator.base, estimator.sample, *load_samples(context))
    return {
        "targets.parquet": pd.DataFrame({t: estimator.adjusted(outer, t) for t in targets}),
        "controls.parquet": pd.DataFrame(controls),
        "anchors.json": _anchors(targets, estimator, aged),
    }


def _anchors(targets: tuple[str, ...], today: _Estimator, aged: Values | None) -> dict[str, object]:
    """Over a horizon the base is the aged book, and its change from today is the time decay."""
    if aged is None:
        return {"targets": {t: today.estimate(t) for t in targets}}
    later = replace(today, base=aged, sets=None)
    anchors = {t: later.estimate(t) for t in targets}
    return {
        "targets": anchors,
        "decay": {t: anchors[t]["value"] - today.estimate(t)["value"] for t in targets},
    }


STEP = Step("leakage", settings, ("project/*", SAMPLES), compute)
