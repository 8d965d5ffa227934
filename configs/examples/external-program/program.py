"""A stand-alone cash-flow model of unit-linked policies with a guarantee at maturity.

    python program.py SCENARIOS DRIVERS POLICIES RESULTS

It stands for your own program, and needs nothing but Python itself.
"""

import csv
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

LAPSE_RATE = 0.04  # a year; a policy that lapses gets its fund and loses the guarantee
CHARGE = 0.01  # of the fund, at the end of each year
Row = dict[str, float]


def read(name: str) -> Iterator[Row]:
    with Path(name).open(newline="") as file:
        lines = (line for line in file if not line.startswith("#"))
        for row in csv.DictReader(lines):
            yield {column: float(cell) for column, cell in row.items()}


def value(policies: list[Row], years: list[Row], drivers: Row) -> tuple[float, float]:
    """One scenario's BEL, which is guarantees less charges, and its leakage."""
    # The scenarios are on the stressed curve already. The other drivers are ours to apply.
    shock = 1 + drivers["equity"]
    lapse_rate = LAPSE_RATE * drivers["lapse"]
    bel = leakage = 0.0
    for policy in policies:
        units = policy["fund"] * shock  # of the index, which starts at 1
        in_force = 1.0
        leakage += units
        for year in years[1 : int(policy["term"]) + 1]:
            price = year["EUR.deflator"] * year["EUR.index.equity"]
            charges = in_force * units * CHARGE * price
            units *= 1 - CHARGE
            bel -= charges
            leakage -= charges + in_force * lapse_rate * units * price
            in_force *= 1 - lapse_rate
        end = years[int(policy["term"])]
        fund = units * end["EUR.index.equity"]
        bel += in_force * end["EUR.deflator"] * max(policy["guarantee"] - fund, 0)
        leakage -= in_force * end["EUR.deflator"] * fund
    return bel, leakage


def main(scenario_file: str, driver_file: str, policy_file: str, result_file: str) -> None:
    policies = list(read(policy_file))
    scenarios = defaultdict(list)  # each one's rows, which are its years from 0
    for row in read(scenario_file):
        scenarios[row["scenario"]].append(row)
    with Path(result_file).open("w", newline="") as file:
        results = csv.writer(file)
        results.writerow(["scenario", "bel", "leakage"])
        for drivers in read(driver_file):
            number = drivers["scenario"]
            results.writerow([int(number), *value(policies, scenarios[number], drivers)])


if __name__ == "__main__":
    main(*sys.argv[1:])
