"""Model points on a time grid, each from where it stands in its policy year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import InputError
from ownfunds.core.liabilities.mortality import OLDEST_AGE, MortalityTable, over_steps

NEVER = 12 * 10_000  # months: the end of a policy for life
_MOST_MONTHS = 4096  # of any age or duration
_LIVES_AT_ONCE = 2048
_ANNUITY_AGE = 131  # up to which a life annuity is priced


@dataclass(frozen=True)
class Lives:
    """The distinct lives of some model points, and their death rates."""

    rows: Ints  # [policy]: its life
    death_rates: Floats  # [life, step]: annual q
    # For the price of an annuity at the term, by life: the months until then, and q [year] after.
    annuitants: Sequence[tuple[int, Floats]] = ()

    @cached_property
    def monthly_rates(self) -> Floats:
        """The death rates for one month."""
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(np.log1p(-self.death_rates) / 12))


@dataclass(frozen=True)
class ModelPoints:
    """One product's model points. Arrays are [policy] unless they say so; times are months."""

    row: Ints  # of the table
    count: Floats
    age: Ints
    in_force: Ints
    last_step: Ints  # in which the policy ends
    steps: Ints  # until then, or until all have died
    life: Ints
    columns: Mapping[str, Floats] = field(metadata={"shared": True})  # [policy] or [policy, place]
    lives: Lives = field(metadata={"shared": True})
    step_months: int = field(metadata={"shared": True})
    ids: pd.Series | None = field(default=None, metadata={"shared": True})  # by row of the table

    @classmethod
    def of(
        cls,
        count: Floats,
        age: Ints,
        in_force: Ints,
        end: Ints,
        lives: Lives,
        columns: Mapping[str, Floats],
        step_months: int,
    ) -> "ModelPoints":
        """Put the policies on a grid whose steps have so many months.

        `end` is the time in force at which each ends, which none may have reached.
        Unless the steps are months, it must be an anniversary.
        """
        if step_months > 1 and (end % 12).any():
            raise InputError("A term is no whole number of years. Use monthly steps.")
        last_step = end - in_force - 1
        if step_months > 1:
            last_step //= step_months
        certain = np.c_[lives.death_rates >= 1, np.ones(len(lives.death_rates), bool)]
        lived = np.minimum(certain.argmax(axis=1) + 1, lives.death_rates.shape[1])
        steps = np.minimum(last_step + 1, lived[lives.rows])
        return cls(
            row=np.arange(len(count)),
            count=count,
            age=age,
            in_force=in_force,
            last_step=last_step,
            steps=steps,
            life=lives.rows,
            columns=columns,
            lives=lives,
            step_months=step_months,
        )

    def __len__(self) -> int:
        return len(self.count)

    def id_of(self, policy: int) -> str:
        """Return the id of the model point at that position, or else the number of its row."""
        row = self.row[policy]
        return str(row + 1 if self.ids is None else self.ids.iloc[row])

    @property
    def months_left(self) -> Ints:
        """Until each policy ends."""
        start = self.last_step * self.step_months
        return start + np.minimum(12 - (self.in_force + start) % 12, self.step_months)

    @property
    def has_part_steps(self) -> bool:
        """Whether any policy's anniversaries fall between two dates of the grid."""
        return self.step_months > 1 and bool((self.in_force % self.step_months).any())

    def take(self, policies: slice | Ints) -> "ModelPoints":
        """Return the model points at these positions."""
        by_policy = (f.name for f in fields(self) if not f.metadata)
        arrays = {name: getattr(self, name)[policies].copy() for name in by_policy}
        columns = {name: values[policies] for name, values in self.columns.items()}
        return replace(self, columns=columns, **arrays)


def lives_of(
    mortality: Mapping[str, MortalityTable],
    sexes: pd.Categorical,
    age: Ints,
    in_force: Ints,
    left: Ints,
    step_months: int,
    horizon: int,
    buy_annuities: bool = False,
) -> Lives:
    """Return the lives of policies of that age, time in force and time `left`, all in months.

    The rates reach as far as the `horizon`, in months too.
    """
    codes, names = sexes.codes.astype(np.int64), sexes.categories
    selected = np.minimum(in_force, 12 * max(table.select_years for table in mortality.values()))
    keys = (codes * _MOST_MONTHS + age) * _MOST_MONTHS + selected
    if buy_annuities:
        left = np.minimum(left, 12 * OLDEST_AGE)
        keys = keys * _MOST_MONTHS + left
    rows, distinct = pd.factorize(keys, size_hint=_LIVES_AT_ONCE)
    first = np.empty(len(distinct), np.int64)
    first[rows] = np.arange(len(rows))
    spans = np.zeros(len(distinct), np.int64)
    np.maximum.at(spans, rows, np.minimum(left, horizon))
    spans = np.minimum(spans, 12 * (OLDEST_AGE + 2) - age[first])
    rates = np.zeros((len(distinct), -(-spans.max() // step_months)))
    for code in np.unique(codes[first]):
        of_sex = np.flatnonzero(codes[first] == code)
        for lives in np.array_split(of_sex, -(-len(of_sex) // _LIVES_AT_ONCE)):
            monthly = mortality[names[code]].by_month(
                age[first[lives]], selected[first[lives]], spans[lives]
            )
            stepped = over_steps(monthly, spans[lives], step_months)
            rates[lives, : stepped.shape[1]] = stepped
    annuitants = [
        _annuitant(mortality[names[codes[policy]]], age[policy], left[policy])
        for policy in (first if buy_annuities else ())
    ]
    return Lives(rows.astype(np.int64, copy=False), rates, annuitants)


def _annuitant(table: MortalityTable, age: int, months: int) -> tuple[int, Floats]:
    """An annuity is priced on ultimate rates."""
    span = np.array([12 * max(_ANNUITY_AGE - (age + months) // 12, 1)])
    later = table.after(months / 12).by_month(np.array([age + months]), np.array([NEVER]), span)
    return int(months), over_steps(later, span, 12)[0]
