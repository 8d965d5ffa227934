"""What the columns of a scenario file mean, and what each layout calls them."""

import re
from typing import Literal, NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.esg.series import BONDS, Series
from ownfunds.tasks.formats.sheets import label

SCENARIO, TIME, STEP, WEIGHT = KEYS = ("scenario", "time", "step", "weight")
_KEYS = {"trial": SCENARIO, "simulation": SCENARIO, "timestep": STEP} | {key: key for key in KEYS}
_RATES = re.compile(r"(\w{3}\.(?:real_)?)(spot|continuous_spot)(\.[\d.]+)", re.IGNORECASE)

_ECONOMY = r"ESG\.Economies\.([A-Z]{3})\."
_MOODYS_BOND = re.compile(
    rf"{_ECONOMY}(Nominal|Real)(ZCBP|SpotRate)\(\s*Govt\s*,\s*([\d.]+)\s*(,\s*3\s*)?\)"
)
_MOODYS_INDEX = re.compile(r"ESG\.Assets\.\w+\.([\w-]+)\.(TotalReturnIndex|CapitalIndex)")
_MOODYS = {
    "cash": "NominalYieldCurves.NominalYieldCurve.CashTotalReturnIndex",
    "deflator": "Deflator",
    "cpi": "InflationRates.Inflation.InflationIndex",
    "fx": "ExchangeRate.Value",
}
# Class and measure. Any class may have an index.
_PROPHET = {
    "zcb": "ZCB,PRICE",
    "real_zcb": "ILZCB,PRICE",
    "deflator": "VALN,DEF",
    "cash": "CASH,RET_IDX",
    "cpi": "INFLN,INFLN_IDX",
    "fx": "VALN,EXCHANGE",
}
_PROPHET_INDICES = {"index": "RET_IDX", "price_index": "CAP_IDX"}
PROPHET_WEIGHT = "VALN,WEIGHT,0"


class Meaning(NamedTuple):
    series: Series
    form: Literal["price", "spot", "continuous_spot"] = "price"  # `spot` is annually compounded
    unit: float = 1  # of a rate: 100 for percent

    def to_price(self, values: Floats) -> Floats:
        if self.form == "price":
            return values
        with np.errstate(all="ignore"):  # the reader refuses what is not a positive price
            rates = np.log1p(values / self.unit) if self.form == "spot" else values / self.unit
            return np.asarray(np.exp(-self.series.term * rates))

    def from_price(self, prices: Floats) -> Floats:
        if self.form == "price":
            return prices
        rates = -np.log(prices) / self.series.term
        return self.unit * np.asarray(np.expm1(rates) if self.form == "spot" else rates)


Role = Meaning | str  # or one of KEYS


def native_role(header: str) -> Role | None:
    if rate := _RATES.fullmatch(header.strip()):
        series = Series.parse(f"{rate[1]}zcb{rate[3]}")
        form: Literal["spot", "continuous_spot"] = (
            "spot" if rate[2].lower() == "spot" else "continuous_spot"
        )
        return Meaning(series, form) if series and series.term else None
    series = Series.parse(header)
    if series and (series.term or series.kind not in BONDS):
        return Meaning(series)
    return _KEYS.get(label(header))


def mapped_role(header: str, name: str) -> Role | None:
    if name != "ignore" and (role := native_role(name)) is None:
        raise InputError(
            f"columns: '{name}', for '{header}', is no native name. Use scenario, time, step, "
            "weight, ignore, or a name such as EUR.deflator, EUR.zcb.10, EUR.spot.10 or "
            "EUR.index.equity."
        )
    return None if name == "ignore" else role


def moodys_role(header: str, only_economy: str | None) -> Role | None:
    """An index named like E_EUR is of that economy."""
    if bond := _MOODYS_BOND.fullmatch(header):
        series = Series(bond[1], "zcb" if bond[2] == "Nominal" else "real_zcb", float(bond[4]))
        return Meaning(series, "price" if bond[3] == "ZCBP" else "spot") if series.term else None
    if index := _MOODYS_INDEX.fullmatch(header):
        named = re.fullmatch(r"(.+)_([A-Z]{3})", index[1])
        name, economy = (named[1], named[2]) if named else (index[1], only_economy)
        kind = "index" if index[2] == "TotalReturnIndex" else "price_index"
        return (
            Meaning(Series(economy, kind, name={"E": "equity"}.get(name, name)))
            if economy
            else None
        )
    for kind, ending in _MOODYS.items():
        if match := re.fullmatch(_ECONOMY + re.escape(ending), header):
            return Meaning(Series(match[1], kind))
    return native_role(header)


def moodys_economies(header: list[str]) -> set[str]:
    return {match[1] for name in header if (match := re.match(_ECONOMY, name))}


def moodys_header(series: Series) -> str:
    economy = f"ESG.Economies.{series.economy}"
    if series.kind in BONDS:
        return (
            f"{economy}.{'Nominal' if series.kind == 'zcb' else 'Real'}ZCBP(Govt, "
            f"{series.term:.15g}, 3)"
        )
    if series.name:
        name = {"equity": "E"}.get(series.name, series.name)
        measure = "TotalReturnIndex" if series.kind == "index" else "CapitalIndex"
        return f"ESG.Assets.EquityAssets.{name}_{series.economy}.{measure}"
    return f"{economy}.{_MOODYS[series.kind]}"


def prophet_role(header: str) -> Role | None:
    """From `ECONOMY,CLASS,MEASURE,TERM`."""
    if header.upper().endswith(PROPHET_WEIGHT):
        return WEIGHT
    parts = re.fullmatch(r"([A-Z]{3}),(([\w-]+),(\w+)),([\d.]+)", header.upper())
    if not parts:
        return _KEYS.get(header)
    if kind := next((kind for kind, name in _PROPHET.items() if name == parts[2]), None):
        term = f".{parts[5]}" if kind in BONDS else ""
        return native_role(f"{parts[1]}.{kind}{term}")
    kind = next((kind for kind, name in _PROPHET_INDICES.items() if name == parts[4]), None)
    return (
        Meaning(Series(parts[1], kind, name=parts[3].lower()))
        if kind and not float(parts[5])
        else None
    )


def prophet_header(series: Series) -> str:
    name = _PROPHET.get(series.kind) or f"{series.name.upper()},{_PROPHET_INDICES[series.kind]}"
    return f"{series.economy},{name},{series.term:.15g}"
