"""The run's fast model and the heavy model, valued at the same points."""

from dataclasses import dataclass, replace

from ownfunds.configs.reconcile import HEAVY
from ownfunds.core.arrays import Floats
from ownfunds.core.capital.reconciliation import Reconciliation
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.valuation.values import ALTERNATIVE, Values, target_values
from ownfunds.tasks.artefacts.heavy_results import HeavyResults
from ownfunds.tasks.artefacts.scenarios import SECOND, ScenarioSource
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.models.heavy import HeavyModel
from ownfunds.tasks.models.settings import BookSettings

_PARTS = 16  # stretches of the set, whose spread gives the sampling error
_DERIVED = ("own_funds", "pvfp")  # these are assets less BEL, unless a model gives them


@dataclass(frozen=True)
class SideBySide:
    """It compares the value named `target`, on about `count` scenarios."""

    book: BookSettings
    context: Context
    target: str
    count: int

    def with_files(self, results: HeavyResults) -> Reconciliation:
        errors = results.std_errors(self.target)
        fast = self._fast(self._scenarios([]), results.points)
        heavy = self._heavy(results.named(self.target), fast, results.files.results.file)
        return Reconciliation.on_other_scenarios(target_values(fast, self.target), heavy, errors)

    def with_model(self, model: HeavyModel, points: Floats) -> Reconciliation:
        """`points` [point, driver] start with the base."""
        scenarios = self._scenarios(model.series or [])
        fast = self._fast(scenarios, points)
        with model.valuer(self.context) as valuer:
            valuer = replace(valuer, progress=self.context.progress(len(points) * scenarios.count))
            values = valuer.on_all(scenarios, points, _PARTS)
        heavy = self._heavy(values, fast, "The heavy model")
        return Reconciliation.on_same_scenarios(target_values(fast, self.target), heavy)

    def _scenarios(self, wanted: list[Series]) -> ScenarioSet:
        """One set for both models, with any further bonds that the heavy one reads."""
        source = ScenarioSource(self.context)
        series = source.generator.series
        more = [key for key in dict.fromkeys(wanted) if key.kind == "zcb" and key not in series]
        count = self.count + -self.count % (2 * _PARTS)  # whole antithetic pairs in each part
        if not source.from_file:
            return replace(source.generator, series=(*series, *more)).simulate(count, "reconcile")
        if more:
            raise InputError(
                f"{HEAVY}.bond_terms: The scenario file has no {more[0]}. Add it there, or remove "
                "that term."
            )
        scenarios = source.stored(SECOND).at_most(count)
        if scenarios.count < 2 * _PARTS:
            raise InputError(f"reconcile: The scenario file needs {2 * _PARTS} scenarios or more.")
        return scenarios

    def _fast(self, scenarios: ScenarioSet, points: Floats) -> Values:
        """[point, part]"""
        source = self.book.scenario_source(self.context)
        with self.book.valuer(self.context, source) as valuer:
            # It sees the series that it sees in the other steps, and none of the heavy model's.
            stress = replace(valuer.stress, series=valuer.stress.series or source.generator.series)
            valuer = replace(valuer, stress=stress)
            if ALTERNATIVE not in self.target:
                valuer = valuer.without_alternatives()
            values = valuer.on_all(scenarios, points, _PARTS)
        if self.target not in (*values, *_DERIVED):
            raise InputError(
                f"reconcile.target: The run's model gives no '{self.target}'. "
                + suggest(self.target, values)
            )
        return values

    def _heavy(self, values: Values, fast: Values, origin: str) -> Floats:
        """Own funds follow from the BEL alone only where the fast model has no assets either."""
        target = self.target
        is_complete = "bel" in values and (
            "assets" in values or not fast.keys() & {"assets", target}
        )
        if target in values or (target in _DERIVED and is_complete):
            return target_values(values, target)
        raise InputError(
            f"{origin} gives no '{target}'. Add it, or set `reconcile.target` to a value that both "
            "models give."
        )
