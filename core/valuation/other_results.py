"""Leakage and further control variates, applied to the results of another program."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.estimates import Sample
from ownfunds.core.valuation import leakage
from ownfunds.core.valuation.values import Values

_COARSER = leakage.RESULT_FILE_ROUNDING / leakage.ROUNDING


@dataclass(frozen=True)
class OtherResults:
    """Present values by scenario, beside controls whose true means are known."""

    values: Floats  # [scenario]
    controls: Floats  # [control, scenario]; leakage is the first
    true_means: Mapping[str, float]  # by the control's name, in the same order
    sample: Sample
    significance: float  # of all the tests of the controls' means together

    @cached_property
    def centred(self) -> Floats:
        """The controls [control, scenario], less their true means."""
        return np.asarray(self.controls - np.array([*self.true_means.values()])[:, None])

    @cached_property
    def adjustment(self) -> leakage.ControlVariate:
        """The mean and its standard error, before and after the controls are applied."""
        return leakage.control_variate(self.values, self.centred, self.sample, self._sizes)

    def faults(self, deterministic: float | None) -> list[str]:
        """A sentence for each failed test. `deterministic` is that scenario's leakage, if known."""
        gaps = self.sample.mean(self.centred)
        errors = self.sample.std_error(self.centred)
        limits = leakage.limit(errors, self.significance / len(gaps), self._sizes)
        faults = [
            f"The mean of {name} is {known + gap:,.6g}, more than {most:,.6g} from {known:,.6g}."
            for (name, known), gap, most in zip(self.true_means.items(), gaps, limits, strict=True)
            if abs(gap) > most
        ]
        if abs(deterministic or 0.0) > leakage.ROUNDING * self._sizes[0]:
            faults.append(f"The deterministic scenario leaks {deterministic:,.6g}.")
        return faults

    def doubts(self) -> list[str]:
        """A sentence if leakage is material. The values stand in for the unknown own funds."""
        gap = self.adjustment.leakage_mean
        limit = leakage.materiality(self.adjustment.plain_mean, np.abs(self.values).mean())
        if abs(gap) <= limit:
            return []
        return [
            f"Mean leakage is {abs(gap):,.6g} from its true mean, and more than {limit:,.6g} is "
            "material. It may be sampling error or a real leak. To tell which, use more scenarios."
        ]

    def by_year(self, times: Floats, deflator: Floats, flows: Values) -> pd.DataFrame:
        """Each year's mean leakage and its limit, from `flows` and `deflator` [time, scenario]."""
        size = max(self._sizes[0], flows["assets"][0, 0] * _COARSER)
        by_step = leakage.leakage_by_step(flows, deflator)
        return leakage.by_year(by_step, times, self.sample, self.significance, size)

    @cached_property
    def _sizes(self) -> Floats:
        """Leakage is a difference of amounts like the values. Other controls have other units."""
        sizes = np.abs(self.controls).max(axis=1) * _COARSER
        sizes[0] = max(sizes[0], np.abs(self.values).max() * _COARSER)
        return np.asarray(sizes)
