"""Suites for mortality tables. Frames have `age` and `q`, and are indexed by the file's rows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ownfunds.expectations.suite import CORRECT_THE_CELL, Rule, Suite, warning_suite

# By age. The ceiling is several times any table's rate, impaired lives' included. The floor is a
# tenth of the lightest table's, and above the heaviest table's once that is divided by 100.
_CEILING = {0: 0.5, 1: 0.25, 70: 0.25, 85: 0.5, 86: 1.0}
_FLOOR = {50: 1e-4, 70: 7e-4, 90: 6e-3}
_OVER_CEILING = "q over the highest plausible q"


def with_steps_in_age(table: pd.DataFrame) -> pd.DataFrame:
    """Add the column that `age_rules` checks. The table is sorted by age."""
    return table.assign(**{"step in age": table["age"].diff().fillna(1.0)})


def age_rules(name: str, title: str) -> list[Rule]:
    each = "Give every age once, without gaps. `where` picks one sex from a table of both."
    return [
        Rule(f"{name}_ages", f"{title}: ages are plausible", "age", CORRECT_THE_CELL, 0, 150),
        Rule(f"{name}_steps", f"{title}: ages run on by one", "step in age", each, 1, 1),
    ]


def ultimate_rates(frame: pd.DataFrame, file: str, sex: str) -> list[Suite]:
    table = with_steps_in_age(frame.sort_values("age", kind="stable"))
    name = f"mortality_{sex}"
    title = f"Mortality ({sex})"
    rules = [
        *age_rules(name, title),
        Rule(
            f"{name}_rates",
            f"{title}: rates are probabilities",
            "q",
            "Write 2 per mille as 0.002.",
            0,
            1,
        ),
    ]
    return [Suite(table, rules, file), *_not_too_high(table, file, sex), *_doubts(table, file, sex)]


def select_rates(frame: pd.DataFrame, file: str, sex: str) -> Suite:
    name = f"select_{sex}"
    title = f"Select mortality ({sex})"
    keys = [f"{age}, {years}" for age, years in zip(frame["age"], frame["duration"], strict=True)]
    rules = [
        Rule(f"{name}_rates", f"{title}: rates are probabilities", "q", CORRECT_THE_CELL, 0, 1),
        Rule(
            f"{name}_durations",
            f"{title}: durations are plausible",
            "duration",
            CORRECT_THE_CELL,
            0,
            100,
        ),
        Rule(
            f"{name}_once",
            f"{title}: each stands once",
            "age and duration",
            "Keep one.",
            unique=True,
        ),
    ]
    rules.append(_ceiling_rule(name, title))
    columns = {"age and duration": keys, _OVER_CEILING: _over_ceiling(frame)}
    return Suite(frame.assign(**columns), rules, file)


def select_factors(frame: pd.DataFrame, file: str, sex: str) -> Suite:
    """The frame has `year` and `factor`."""
    table = frame.sort_values("year", kind="stable")
    table["step in year"] = table["year"].diff().fillna(table["year"])
    name = f"select_factors_{sex}"
    title = f"Select factors ({sex})"
    each = "Give every year of the select period once, counted from 1."
    shares = "Give each as a share of the ultimate rate, such as 0.67."
    rules = [
        Rule(f"{name}_years", f"{title}: years run on from 1", "step in year", each, 1, 1),
        Rule(f"{name}_shares", f"{title}: they are shares", "factor", shares, 0.1, 1),
    ]
    return Suite(table, rules, file)


def makeham(frame: pd.DataFrame, sex: str) -> list[Suite]:
    """The user typed the law's parameters, so a warning will do."""
    over = frame[_over_ceiling(frame) > 1]
    title = f"Mortality ({sex}): rates are plausible"
    return [
        warning_suite(
            f"mortality_{sex}_plausible",
            title,
            f"Makeham's law gives q = {rate:.2f} at age {age:g}.",
            "Check its parameters.",
        )
        for age, rate in over[["age", "q"]].to_numpy()[:1]
    ]


def _over_ceiling(frame: pd.DataFrame) -> pd.Series:
    return frame["q"] / np.interp(frame["age"], list(_CEILING), list(_CEILING.values()))


def _ceiling_rule(name: str, title: str) -> Rule:
    remedy = (
        "No real lives die so fast. Give death probabilities, not factors or percentages; "
        f"or else waive inputs.{name}_plausible."
    )
    return Rule(f"{name}_plausible", f"{title}: rates are plausible", _OVER_CEILING, remedy, high=1)


def _not_too_high(table: pd.DataFrame, file: str, sex: str) -> Iterator[Suite]:
    """A table may be closed with certain death at any age."""
    is_closing = (table["q"][::-1] == 1).cummin()[::-1].to_numpy()
    rows = table if is_closing.all() else table[~is_closing]
    if len(rows := rows[rows["q"] <= 1]):  # the others are refused as no probabilities
        rule = _ceiling_rule(f"mortality_{sex}", f"Mortality ({sex})")
        yield Suite(rows.assign(**{_OVER_CEILING: _over_ceiling(rows)}), [rule], file)


def _doubts(table: pd.DataFrame, file: str, sex: str) -> Iterator[Suite]:
    older = table[table["age"].between(min(_FLOOR), 100) & (table["q"] < 1)]
    ages = older["age"].to_numpy()
    rates = older["q"].to_numpy()
    floors = np.exp(np.interp(ages, list(_FLOOR), np.log(list(_FLOOR.values()))))
    name = f"mortality_{sex}"
    for place in np.flatnonzero(rates < floors)[:1]:
        finding = (
            f"{file}: q is {rates[place]:g} at age {ages[place]}, lower than for any real lives."
        )
        title = f"Mortality ({sex}): rates are not too low"
        yield warning_suite(f"{name}_floor", title, finding, "Check the cell and the unit.")
    if len(ages) > 10 and rates[-1] <= rates[0]:
        finding = f"{file}: q does not rise from age {ages[0]} to age {ages[-1]}."
        title = f"Mortality ({sex}): rates rise with age"
        remedy = "Check that these are death probabilities, and not improvements or factors."
        yield warning_suite(f"{name}_rises", title, finding, remedy)
