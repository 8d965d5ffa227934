"""A put as the user's own model: a Python class, and another program."""

import json
from pathlib import Path

CONFIG = """\
format: 1
name: own
valuation_date: 2025-12-31
currency: EUR
economies:
  EUR:
    curve: {flat_rate: 0.02, compounding: continuous}
    rates: {mean_reversion: 0.03, volatility: 0}
    indices: {equity: {volatility: 0.2}}
scenarios: {count: 512, years: 2, replications: 2}
risk_drivers:
  equity: {kind: index-return, index: equity, range: [-0.5, 0.5], real_world: {quantile: 0.005, value: -0.39}}
  fee: {kind: other, base: 3, range: [0, 6], real_world: {quantile: 0.995, value: 3.01}}
proxy: {outer: 512, inner: 4}
validation: {scenarios: 512, combined: 1, capital_points: 1}
capital: {draws: 8192}
"""  # noqa: E501
# Black and Scholes, for a two-year put struck at 100, with the index at 100 and at 61.
PUT, STRESSED_PUT = 9.1746, 35.5733
PLUGIN = """\
import numpy as np
from rules import STRIKE


class Put:
    def __init__(self, tables, parameters):
        self.count = tables["contracts"]["count"].sum() * parameters["scale"]

    def value(self, scenarios, shocks):
        start = 100 * shocks.index_factor("equity")
        fund, deflator = start * scenarios.index("equity")[2], scenarios.deflator[2]
        put = deflator * np.maximum(STRIKE - fund, 0)
        return {"bel": self.count * put + shocks.value("fee", 3), "leakage": start - deflator * fund}
"""  # noqa: E501
PROGRAM = """\
import csv, pathlib, sys, time

scenarios, drivers, results, switch = sys.argv[1:]
mode = pathlib.Path(switch).read_text()
points = {row["scenario"]: row for row in csv.DictReader(open(drivers))}
with open(switch + ".calls", "a") as calls:
    print(len(points), file=calls)
mode = mode if len(points) == 2048 else ""
if mode == "fail":
    sys.exit("The licence has expired.")
time.sleep(600 * (mode == "hang"))
lines = []
for row in csv.DictReader(open(scenarios)):
    if row["time"] == "2":
        point, deflator = points[row["scenario"]], float(row["EUR.deflator"])
        start = 100 * (1 + float(point["equity"]))
        fund = start * float(row["EUR.index.equity"])
        bel = deflator * max(100 - fund, 0) + float(point["fee"])
        lines.append(f"{row['scenario']},{bel},{start - deflator * fund}")
open(results, "w").write("\\n".join(["scenario,BEL,leakage", *lines[::-2 if mode == "half" else -1]]))
"""  # noqa: E501


def write_files():
    files = {
        "model.py": PLUGIN,
        "rules.py": "STRIKE = 100",
        "contracts.csv": "id;count\n007;0,25\n8;0,25",
    }
    for name, text in (files | {"program.py": PROGRAM, "switch": "", "own.yaml": CONFIG}).items():
        Path(name).write_text(text)


def python_book(**changes):
    book = {
        "model": "python",
        "source": "model.py",
        "class_name": "Put",
        "modules": {"rules": "rules.py"},
    }
    return "book=" + json.dumps(
        book | {"tables": {"contracts": "contracts.csv"}, "parameters": {"scale": 2}} | changes
    )


def external_book(**changes):
    return "book=" + json.dumps({"model": "external", "version": "1", "bond_terms": []} | changes)
