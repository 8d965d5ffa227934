"""Gan and Valdez's variable annuities, valued from a user's formulas on their own scenarios.

    python benchmarks/gan_valdez.py [POLICIES.csv] [--json]

The file has the columns of their inforce file. Without it, their 340 contracts are valued. The
published values of DBRU and DBSU lack the death benefit, and those of IBSU take a year's fund fee
every month. Here all three follow their product's rules.
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.estimates import Sample
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.products.declaration import Formulas
from ownfunds.core.valuation.products.points import Lives, ModelPoints
from ownfunds.core.valuation.products.quantities import Growth
from ownfunds.core.valuation.products.segment import Segment
from ownfunds.core.valuation.products.sweep import Sweep

from timing import heading, line, reference_data  # isort: skip
import gan_valdez_formulas  # isort: skip

MONTHS = 360
KNOWN_ERRORS = ("DBRU", "DBSU", "IBSU")
_KINDS = [
    *(
        benefit + update
        for benefit in ("DB", "MB", "AB", "IB", "WB")
        for update in ("RP", "RU", "SU")
    ),
    *("DB" + benefit for benefit in ("AB", "IB", "MB", "WB")),
]
_LAST_SURVIVORS = 1e-4  # their annuities end with the first year in which fewer are left
_AT_ONCE = 2000  # contracts


class Data:
    """The scenarios, funds and mortality tables."""

    def __init__(self, folder: Path) -> None:
        self.forwards = np.loadtxt(folder / "ForwardCurve.csv", skiprows=2)
        deflator = np.exp(-np.cumsum([0, *self.forwards[:MONTHS]]) / 12)
        files = pd.read_csv(folder / "indexMap.csv", index_col=0)["indexFile"]
        series = {
            Series("USD", "index", name=str(number)): np.cumprod(
                pd.read_csv(folder / "scenarios" / f"{file}.xz", header=None).to_numpy().T, axis=0
            )
            for number, file in files.items()
        }
        count = next(iter(series.values())).shape[1]
        series[Series("USD", "deflator")] = np.tile(deflator[:, None], count)
        self.scenarios = ScenarioSet(np.arange(MONTHS + 1) / 12, Sample.equal(count), "USD", series)
        mixes = pd.read_csv(folder / "FundMap.csv", index_col=0)
        self.funds = {number: Growth(dict(mix[mix > 0])) for number, mix in mixes.iterrows()}
        tables = {"M": "1996iammale.csv", "F": "1996iamfemale.csv"}
        self.tables = {s: np.loadtxt(folder / name, delimiter=",") for s, name in tables.items()}

    def survivors(self, sexes: pd.Series, ages: Floats) -> Floats:
        """At `ages` [contract, date], with deaths spread evenly over each year of age."""
        alive = np.zeros(ages.shape)
        for sex, table in self.tables.items():
            whole = np.append(table[:, 0], table[-1, 0] + 1)
            rows = (sexes == sex).to_numpy()
            alive[rows] = np.interp(ages[rows], whole, np.cumprod([1, *(1 - table[:, 1])]), right=0)
        return alive


def segment_of(table: pd.DataFrame, data: Data) -> Segment:
    issue, maturity, today = (_months(table[f"{n}Date"]) for n in ("issue", "mat", "current"))
    kind = table["productType"]
    living = kind.str[:2].where(~kind.isin(_KINDS[15:]), kind.str[2:]).to_numpy()
    steps = np.where(living == "AB", MONTHS, np.minimum(maturity - today + 1, MONTHS))
    days = (table["currentDate"] - table["birthDate"]).to_numpy()
    ages = days[:, None] / 365 + np.arange(MONTHS + 1) / 12
    alive = data.survivors(table["gender"], ages)
    staying = np.divide(
        alive[:, 1:], alive[:, :-1], out=np.zeros((len(table), MONTHS)), where=alive[:, :-1] > 0
    )
    elapsed = _first_days(today + steps) - _first_days(today)
    ratios = _annuity_ratios(table["gender"], (days + elapsed) / 365, steps, data)
    places = np.argsort(_numbered(table, "FundNum"))
    columns = {
        "funds": np.take_along_axis(_numbered(table, "FundValue"), places, 1),
        "guarantee": table["gbAmt"],
        "balance": table["gmwbBalance"],
        "fund_fees": np.take_along_axis(_numbered(table, "FundFee"), places, 1),
        "base_fee": table["baseFee"],
        "rider_fee": table["riderFee"],
        "roll_up": table["rollUpRate"].where(kind.str[2:] == "RU", 0.0),
        "withdrawal_rate": table["wbWithdrawalRate"],
        "annuity_ratio": np.where(living == "IB", ratios, 1.0),
        "first_maturity": maturity - today,
        "renewal": maturity - issue,
        "steps_up": ~kind.str[2:].isin(["RP", "RU"]),
        "on_death": kind.str[:2] == "DB",
        "at_maturity": living != "DB",
        "renews": living == "AB",
        "withdraws": living == "WB",
    }
    # Their anniversary is in the step that starts in its month, and ours is at a step's end.
    in_force = today - issue + 11
    points = ModelPoints.of(
        count=table["survivorShip"].to_numpy(float),
        age=(12 * ages[:, 0]).astype(int),
        in_force=in_force,
        end=in_force + steps,
        lives=Lives(np.arange(len(table)), 1 - staying**12),
        columns={name: np.asarray(values, float) for name, values in columns.items()},
        step_months=1,
    )
    formulas = Formulas.of(gan_valdez_formulas)
    return Segment("contracts", formulas, points, market={"funds": tuple(data.funds.values())})


def _months(serials: pd.Series) -> np.ndarray:
    """Since 1970, from Excel's day numbers."""
    days = np.datetime64("1899-12-30") + serials.to_numpy(int)
    return days.astype("datetime64[M]").astype(int)


def _first_days(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(int)


def _annuity_ratios(sexes: pd.Series, ages: Floats, steps: np.ndarray, data: Data) -> Floats:
    years = np.arange(120)
    alive = data.survivors(sexes, ages[:, None] + years)
    alive[:, 1:] *= alive[:, :-1] >= _LAST_SURVIVORS * alive[:, :1]
    forwards = data.forwards[np.minimum(steps[:, None] - 1 + 12 * years, len(data.forwards) - 1)]
    guaranteed = alive @ np.exp(-0.05 * years)
    return (alive * np.exp(-forwards * years)).sum(axis=1) / np.where(guaranteed, guaranteed, 1)


def _numbered(table: pd.DataFrame, name: str) -> Floats:
    return table[[f"{name}{number}" for number in range(1, 11)]].to_numpy(float)


def values_of(table: pd.DataFrame, data: Data) -> Floats:
    """Each contract's benefits less its rider fees."""
    values = np.empty(len(table))
    for first in range(0, len(table), _AT_ONCE):
        segment = segment_of(table[first : first + _AT_ONCE], data)
        (by_path,) = Sweep(segment, data.scenarios, (), own_funds=False)(Shocks(1), by_policy=True)
        values[first : first + _AT_ONCE] = by_path.mean(axis=1)
    return values


def _checked(file: Path, data: Data) -> pd.DataFrame:
    table = pd.read_csv(file)
    funds = np.sort(_numbered(table, "FundNum"))
    faults = {
        "productType is unknown": ~table["productType"].isin(_KINDS),
        "gender must be M or F": ~table["gender"].isin(list(data.tables)),
        "matDate must not be before currentDate": table["matDate"] < table["currentDate"],
        "FundNum must name each of the ten funds once": (funds != list(data.funds)).any(axis=1),
    }
    for fault, rows in faults.items():
        for row in np.flatnonzero(rows)[:1]:
            sys.exit(f"{file}, row {row + 2}: {fault}.")
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="?", type=Path)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if (folder := reference_data()) is None:
        return
    data = Data(folder / "gan-valdez")
    table = _checked(options.policies or folder / "gan-valdez" / "x1.csv", data)
    values = values_of(table, data)
    if options.json:
        print(json.dumps({"values": values.tolist()}))
        return
    heading(f"{len(table):,} contracts of Gan and Valdez, on 1,000 monthly scenarios")
    start = time.perf_counter()
    values_of(table, data)
    line(
        "Their total; seconds on one core, once compiled",
        f"{values.sum():,.2f}; {time.perf_counter() - start:.2f}",
    )
    if "fmv" in table:
        accounts = np.maximum(_numbered(table, "FundValue").sum(axis=1), 1)  # one is empty
        gaps = (table["fmv"] - values).abs() / accounts
        for kind, gap in gaps.groupby(table["productType"]).max().items():
            note = " (a known error in the published value)" if kind in KNOWN_ERRORS else ""
            line(f"{kind}: largest gap, as a share of the account", f"{gap:.1e}{note}")


if __name__ == "__main__":
    main()
