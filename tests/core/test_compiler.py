"""The vectorised roots, and the hash under which compiled code is kept."""

from types import ModuleType

import numpy as np
import pytest

from ownfunds.core import formulas
from ownfunds.core.valuation.compiled import roots
from ownfunds.core.valuation.compiled.compiler import compiled
from ownfunds.core.valuation.compiled.fingerprint import fingerprint
from ownfunds.core.valuation.products.unset_names import unset_names

RATES = np.r_[np.linspace(0, 1, 2001)[:-1], np.logspace(-9, -3, 20), 1 - np.logspace(-15, -3, 20)]


@pytest.mark.parametrize("months", [0, 1, 3, 5, 6, 11, 12])
def test_the_compiled_conversion_of_annual_rates_is_exact_to_rounding(months):
    convert = compiled(formulas.over_months)
    expected = -np.expm1(np.log1p(-RATES) * months / 12)
    assert [convert(rate, float(months)) for rate in RATES] == pytest.approx(expected, abs=1e-12)
    ends = [convert(rate, float(months)) for rate in (0.0, 1.0, 1.5)]
    assert ends == [0, *[float(months > 0)] * 2]


def test_the_quick_conversion_holds_up_to_its_limit_and_notes_the_rate():
    rates = RATES[RATES <= roots.LOW_LAPSE_LIMIT]
    watch = {roots.LARGEST: 0.0, roots.FOR_LOW_LAPSES: True}
    period = formulas.Period(*[1.0] * 11, watch)
    expected = -np.expm1(np.log1p(-rates) / 12)
    assert [roots.lapsing(rate, period) for rate in rates] == pytest.approx(
        expected, rel=1e-11, abs=0
    )
    assert watch[roots.LARGEST] == rates.max()


def step_of(rate=0.01, table=(1.0, 2.0), doubles=False):
    """A step that reaches a constant and a function of another module, and a table of its own."""
    rules = ModuleType("rules")
    rules.RATE, rules.UNUSED = rate, object()
    rules.charge = (lambda x: 2 * x) if doubles else (lambda x: 3 * x)
    array = np.array(table)
    return lambda fund: rules.charge(fund) * rules.RATE + array[0]


@pytest.mark.parametrize("change", [{"rate": 0.02}, {"table": (1.0, 3.0)}, {"doubles": True}])
def test_the_hash_follows_all_that_the_formulas_reach_and_nothing_else(change):
    assert fingerprint(step_of()) == fingerprint(step_of())
    assert fingerprint(step_of()) != fingerprint(step_of(**change))


def _set_on_every_way(x):
    total = 0.0
    for n in range(3):
        if n > x:
            part = 1.0
        elif n == x:
            continue
        else:
            raise ValueError
        total += part
    return total


def _set_in_a_loop(x):
    for n in range(x):
        last = n
    return last


def _set_in_one_branch(x):
    if x > 0:
        fee = x
    return x and fee


@pytest.mark.parametrize(
    ("function", "names"),
    [(_set_on_every_way, []), (_set_in_a_loop, ["last"]), (_set_in_one_branch, ["fee"])],
)
def test_names_that_only_some_branches_set_are_found(function, names):
    assert [name for name, _ in unset_names(function.__code__)] == names
