"""Suites for the user's tables. Frames are indexed by the file's row numbers."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from ownfunds.configs.market_data import INTEREST_RATES
from ownfunds.expectations.suite import CORRECT_THE_CELL, Rule, Suite, warning_suite

_DECIMALS = "Rates are decimals: write 3.25% as 0.0325 or as 3.25%, or set `unit` for the file."


def read_beyond_doubt(key: str, warnings: Sequence[str]) -> list[Suite]:
    """A reader's warnings on the file under that key. Each holds its own remedy."""
    names = (f"reading.{key}" + (f".{n + 1}" if n else "") for n in range(len(warnings)))
    return [
        warning_suite(name, "The file was read beyond doubt", warning, "")
        for name, warning in zip(names, warnings, strict=True)
    ]


def curve(frame: pd.DataFrame, file: str) -> Suite:
    rules = [
        Rule("curve_terms", "Curve terms are positive", "term", CORRECT_THE_CELL, 1e-3, 200),
        Rule("curve_terms_unique", "Each curve term stands once", "term", "Keep one.", unique=True),
        Rule("curve_rates", "Curve rates are plausible", "rate", _DECIMALS, *INTEREST_RATES),
    ]
    return Suite(frame, rules, file)


def curve_reach(last_term: float, needed: float) -> Suite:
    remedy = "The last forward rate holds beyond it. Give later terms or an `extrapolation`."
    rule = Rule(
        "curve_reach",
        "The curve covers the projection",
        "last term",
        remedy,
        needed,
        severity="warning",
    )
    return Suite(pd.DataFrame({"last term": last_term}, index=["the curve's last term"]), [rule])


def market_date(what: str, file_date: date, valuation_date: date) -> Suite:
    remedy = f"The file is of {file_date}, which `allow_other_date` permits."
    title = f"The {what} file is of the valuation date"
    rule = Rule(f"{what}_date", title, "days", remedy, 0, 0, severity="warning")
    return Suite(
        pd.DataFrame({"days": (file_date - valuation_date).days}, index=["days apart"]), [rule]
    )


def swaptions(frame: pd.DataFrame, file: str) -> list[Suite]:
    quotes = frame.copy()
    pairs = zip(frame["expiry"], frame["tenor"], strict=True)
    quotes["expiry and tenor"] = [f"{expiry:g} x {tenor:g}" for expiry, tenor in pairs]
    quotes["fraction of tenor"] = frame["tenor"] % 1
    quotes["normal_volatility"] = frame["volatility"].mask(frame["lognormal"])
    quotes["lognormal_volatility"] = frame["volatility"].where(frame["lognormal"])
    normal = "Quotes are normal volatilities: write 65 bp as 0.0065 or as 65 bp, or set `unit`."
    whole = "Swaps pay yearly, so tenors are whole years. Remove the quote."
    rules = [
        Rule(
            "swaption_expiries",
            "Swaption expiries are positive",
            "expiry",
            CORRECT_THE_CELL,
            1e-3,
            100,
        ),
        Rule("swaption_tenors", "Swap tenors are a year or more", "tenor", whole, 1, 100),
        Rule(
            "swaption_tenors_whole", "Swap tenors are whole years", "fraction of tenor", whole, 0, 0
        ),
        Rule(
            "swaptions_unique",
            "Each swaption stands once",
            "expiry and tenor",
            "Keep one.",
            unique=True,
        ),
        Rule(
            "swaption_weights", "Swaption weights are not negative", "weight", CORRECT_THE_CELL, 0
        ),
        Rule("swaption_shifts", "Shifts are plausible", "shift", _DECIMALS, 0, 0.5),
    ]
    sizes = [
        Rule(
            "swaption_quotes",
            "Swaption quotes are plausible",
            "normal_volatility",
            normal,
            1e-4,
            0.05,
        ),
        Rule(
            "swaption_lognormal_quotes",
            "Lognormal quotes are plausible",
            "lognormal_volatility",
            _DECIMALS,
            0.005,
            3,
        ),
    ]
    typed = [(rule, quotes.dropna(subset=rule.column)) for rule in sizes]
    return [Suite(quotes, rules, file), *(Suite(q, [rule], file) for rule, q in typed if len(q))]


def options(frame: pd.DataFrame, file: str) -> Suite:
    shares = "Write it as a share of today's level."
    rules = [
        Rule(
            "option_expiries", "Option expiries are positive", "expiry", CORRECT_THE_CELL, 1e-3, 100
        ),
        Rule("options_unique", "Each expiry stands once", "expiry", "Keep one.", unique=True),
        Rule(
            "option_quotes",
            "Implied volatilities are plausible",
            "implied_volatility",
            _DECIMALS,
            0.001,
            1.5,
        ),
        Rule("option_strikes", "Strikes are plausible", "strike", shares, 0.1, 10),
        Rule("option_prices", "Put prices are plausible", "put_price", shares, 1e-8, 10),
    ]
    return Suite(frame, [rule for rule in rules if rule.column in frame], file)


def history(frame: pd.DataFrame, file: str, valuation_date: date) -> list[Suite]:
    rates = frame.drop(columns="date")
    places = [f"row {row}, term {float(term):g}" for row in rates.index for term in rates.columns]
    cells = pd.DataFrame({"rate": rates.to_numpy().ravel()}, index=places)
    ahead = [max((day - valuation_date).days, 0) for day in frame["date"]]
    days = pd.DataFrame({"date": frame["date"].map(str), "days after the valuation date": ahead})
    date_rules = [
        Rule(
            "history_dates",
            "Each date of the history stands once",
            "date",
            "Keep one.",
            unique=True,
        ),
        Rule(
            "history_not_ahead",
            "The history ends by the valuation date",
            "days after the valuation date",
            "Later rows are left out.",
            high=0,
            severity="warning",
        ),
    ]
    rule = Rule(
        "history_rates", "Historical rates are plausible", "rate", _DECIMALS, *INTEREST_RATES
    )
    title = "The history is recent"
    remedy = "Add the months since."
    recent = Rule("history_recent", title, "days old", remedy, high=366, severity="warning")
    age = pd.DataFrame(
        {"days old": max((valuation_date - frame["date"].max()).days, 0)}, index=["last date"]
    )
    return [Suite(days, date_rules, file), Suite(cells, [rule], file), Suite(age, [recent], file)]


def new_business(in_force: Suite, frame: pd.DataFrame) -> Suite:
    """The rules for business in force, and some more."""
    rules = [
        *(replace(rule, name=f"new_{rule.name}") for rule in in_force.rules),
        Rule(
            "new_years",
            "New business falls in a planning year",
            "year",
            "Count the years from 1.",
            1,
            20,
        ),
        *(
            Rule(
                f"new_{name}_zero", f"New business has no {name} yet", name, CORRECT_THE_CELL, 0, 0
            )
            for name in ("duration", *(["annuity"] if "segment" in frame else []))
            if name in frame
        ),
    ]
    return replace(in_force, frame=frame.assign(**in_force.frame), rules=rules)
