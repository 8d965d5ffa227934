"""Each kind of input table: a clean file, its reader, and the meaning of its columns."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ownfunds.configs.base import Reading
from ownfunds.configs.market_data import CurveSource
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.formats.history import read_history
from ownfunds.tasks.formats.holdings import read_assets
from ownfunds.tasks.formats.keyed import read_keyed
from ownfunds.tasks.formats.market import read_curve, read_options, read_swaptions
from ownfunds.tasks.formats.model_results import read_results
from ownfunds.tasks.formats.mortality import read_mortality
from ownfunds.tasks.formats.points import read_points
from ownfunds.tasks.formats.policies import read_members, read_policies
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import read_any

CASES = Path(__file__).with_name("cases")
VALUATION_DATE = date(2025, 12, 31)


@dataclass(frozen=True)
class Kind:
    text: str
    reader: Callable
    amounts: tuple = ()  # the headers of its amounts of money
    rates: tuple = ()

    @property
    def rows(self):
        return [row for row in csv.reader(self.text.splitlines()) if len(row) > 1]

    def read(self, data=None, **reading):
        if isinstance(data, Path):
            data = data.read_bytes()
        data = self.text if data is None else data
        data = data.encode() if isinstance(data, str) else data
        return self.reader(Source("table", data, Reading(**reading), VALUATION_DATE))

    def values(self, data=None, **reading):
        """For comparing: by column, and with None for NaN."""
        frame = self.read(data, **reading).frame.astype(object)
        return frame.where(frame.notna(), None).to_dict("list")


def example(name, file):
    return example_config(name).with_name(file).read_text()


def shortened(text):
    """The first and last rows, which are of every sort and quicker to read."""
    lines = text.splitlines()
    return "\n".join([*lines[:20], *lines[-10:]])


def _curve(source):
    settings = CurveSource(file="curve", compounding="annual", unit=source.reading.unit)
    return read_curve(source, settings, "EUR")


def _lines(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


_TERMS = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_FITTING = CASES / "tables/fit-tables"
KINDS = {
    "policies": Kind(
        example("variable-annuity", "policies.csv"),
        lambda source: read_policies(source, ["GMAB", "GMDB", "GMWB"], ["M", "F"]),
        ("account_value", "benefit_base"),
        ("equity_share",),
    ),
    "members": Kind(
        shortened(example("group-life", "members.csv")),
        lambda source: read_members(source, ["mandatory", "non-mandatory", "annuity"], ["M", "F"]),
        ("savings", "premium", "annuity"),
    ),
    "assets": Kind(
        # Without the prices, ratings, sectors and last row, which the stored cases lack.
        "".join(
            f"{row.rsplit(',', 3)[0]}\n"
            for row in example("group-life", "assets.csv").splitlines()[:-1]
        ),
        lambda source: read_assets(source, {"bond": ("term", "coupon")}),
        ("amount", "book_value"),
        ("coupon",),
    ),
    "curve": Kind(example("variable-annuity", "curve.csv"), _curve, rates=("rate",)),
    "swaptions": Kind(
        example("variable-annuity", "swaptions.csv"), read_swaptions, rates=("normal_volatility",)
    ),
    "grid": Kind(
        "expiry,1Y,5Y,10Y\n6M,0.0091,0.0095,0.0093\n1Y,0.011,0.0108,0.0106\n10Y,0.008,0.0078,0.0076",
        read_swaptions,
        rates=_TERMS,
    ),
    "options": Kind(
        "expiry,implied_volatility\n1,0.18\n2,0.19\n5,0.21\n10,0.22",
        read_options,
        rates=("implied_volatility",),
    ),
    "history": Kind(
        shortened(example("variable-annuity", "curve-history.csv")), read_history, rates=_TERMS
    ),
    "mortality": Kind(
        _lines("age,q", ((age, round(3e-5 * 1.1**age, 6)) for age in range(20, 100))),
        lambda source: read_mortality(source, False),
        rates=("q",),
    ),
    "points": Kind(
        "equity,rates\n0.1,-0.01\n-0.25,0.005\n0,0\n0.3,0.012\n-0.4,-0.02",
        lambda source: read_points(source, ["equity", "rates"]),
        rates=("equity", "rates"),
    ),
    "fitting inputs": Kind((_FITTING / "in.csv").read_text(), read_keyed, rates=("equity",)),
    "fitting results": Kind(
        (_FITTING / "fitres-header2-units.csv").read_text().replace(",(unit)\n", ""),
        read_keyed,
        ("bel",),
    ),
    "leakage": Kind(
        (CASES / "tables/leakage-summary-rows/leak.csv").read_text(),
        lambda source: read_results(source, ["pvfp", "leakage"], None, False).table,
        ("pvfp", "leakage"),
    ),
    "own model": Kind(
        example("puts", "contracts.csv"),
        lambda source: read_any(source, example("puts", "model.py")),
        ("spot", "strike"),
    ),
}
