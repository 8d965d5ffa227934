"""Model points on a time grid, each from where it stands in its policy year.

Where steps are longer than a month, an anniversary can fall between two dates of the grid. The
point is then split in two, with the anniversaries on the date before and on the date after, in the
shares that keep their mean date. Both end on the true date, after a part of a step.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Flags, Floats, Ints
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
    """One product's model points. Arrays are [policy] unless they say otherwise; times are months.

    They come in falling order of their steps. `row` says which row of the table each is.
    """

    row: Ints
    count: Floats
    age: Floats
    in_force: Ints  # moved to a date of the grid
    end: Ints  # the time in force at which the policy ends
    steps: Ints  # until then, or until all have died
    last_step: Ints
    last_months: Ints  # the length of that step
    opens_on_anniversary: Flags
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
        """Put the policies on a grid whose steps have so many months. None may have ended."""
        left = end - in_force
        last_step = (left - 1) // step_months
        certain = np.c_[lives.death_rates >= 1, np.ones(len(lives.death_rates), bool)]
        lived = np.minimum(certain.argmax(axis=1) + 1, lives.death_rates.shape[1])
        steps = np.minimum(last_step + 1, lived[lives.rows])
        row = np.argsort(-steps.astype(np.int16), kind="stable")
        left, in_force = left[row], in_force[row]
        last_step = (left - 1) // step_months
        points = cls(
            row=row,
            count=count[row],
            age=age[row].astype(float),
            in_force=in_force,
            end=in_force + left,
            steps=steps[row],
            last_step=last_step,
            last_months=left - step_months * last_step,
            opens_on_anniversary=np.zeros(len(row), bool),
            life=lives.rows[row],
            columns={name: values[row] for name, values in columns.items()},
            lives=lives,
            step_months=step_months,
        )
        return points._on_grid() if points.has_part_steps else points

    def _on_grid(self) -> "ModelPoints":
        """Split each point that stands between two dates, unless it ends within the first step."""
        is_split = (self.in_force % self.step_months > 0) & (self.last_step > 0)
        both = self.take(np.repeat(np.arange(len(self)), 1 + is_split))
        is_early = np.r_[False, both.row[1:] == both.row[:-1]]
        past_grid = both.in_force % self.step_months
        early_share = np.where(both.last_step > 0, past_grid / self.step_months, 0.0)
        in_force = both.in_force - past_grid + self.step_months * is_early
        return replace(
            both,
            count=both.count * np.where(is_early, early_share, 1 - early_share),
            in_force=in_force,
            opens_on_anniversary=is_early & (in_force % 12 == 0),
        )

    def __len__(self) -> int:
        return len(self.count)

    def id_of(self, policy: int) -> str:
        """Return the id of the model point at that position, or else the number of its row."""
        row = self.row[policy]
        return str(row + 1 if self.ids is None else self.ids.iloc[row])

    @property
    def has_part_steps(self) -> bool:
        """Whether any policy stands between two dates of the grid."""
        return bool((self.last_months < self.step_months).any())

    def take(self, policies: slice | Ints) -> "ModelPoints":
        """Return these model points, which must be in order."""
        by_policy = (f.name for f in fields(self) if not f.metadata)
        arrays = {name: getattr(self, name)[policies].copy() for name in by_policy}
        columns = {name: values[policies] for name, values in self.columns.items()}
        return replace(self, columns=columns, **arrays)


def lives_of(
    mortality: Mapping[str, MortalityTable],
    sexes: pd.Series,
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
    codes, names = sexes.factorize()
    selected = np.minimum(in_force, 12 * max(table.select_years for table in mortality.values()))
    keys = (codes * _MOST_MONTHS + age) * _MOST_MONTHS + selected
    if buy_annuities:
        left = np.minimum(left, 12 * OLDEST_AGE)
        keys = keys * _MOST_MONTHS + left
    rows, distinct = pd.factorize(keys)
    first = np.empty(len(distinct), np.int64)
    first[rows] = np.arange(len(rows))
    spans = np.zeros(len(distinct), np.int64)
    np.maximum.at(spans, rows, np.minimum(left, horizon))
    spans = np.minimum(spans, 12 * (OLDEST_AGE + 2) - age[first])
    rates = np.zeros((len(distinct), -(-spans.max() // step_months)))
    for code, name in enumerate(names):
        of_sex = np.flatnonzero(codes[first] == code)
        for lives in np.array_split(of_sex, -(-len(of_sex) // _LIVES_AT_ONCE)):
            monthly = mortality[name].by_month(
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
