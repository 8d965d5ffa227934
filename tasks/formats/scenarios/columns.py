"""What the columns of a scenario file mean, and what each layout calls them."""

import re
from typing import Literal, NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.esg.series import BONDS, Series
from ownfunds.tasks.formats.sheets import label

SCENARIO, TIME, STEP, WEIGHT = KEYS = ("scenario", "time", "step", "weight")
IGNORE = "ignore"
_KEYS = {"trial": SCENARIO, "simulation": SCENARIO, "timestep": STEP} | {key: key for key in KEYS}
_RATES = re.compile(r"(\w{3}\.(?:real_)?)(spot|continuous_spot)(\.[\d.]+)", re.IGNORECASE)
_RETURNS = re.compile(r"(\w{3})\.(?:cash_return|return\.(.+))", re.IGNORECASE)

_ECONOMY = r"ESG\.Economies\.([A-Z]{3})\."
_MOODYS_BOND = re.compile(
    rf"{_ECONOMY}(Nominal|Real)(ZCBP|SpotRate)\(\s*Govt\s*,\s*([\d.]+)\s*(,\s*3\s*)?\)",
    re.IGNORECASE,
)
_MOODYS_INDEX = re.compile(
    r"ESG\.Assets\.\w+\.([\w-]+)\.(TotalReturn(?:Index)?|CapitalIndex)", re.IGNORECASE
)
_MOODYS = {
    "cash": "NominalYieldCurves.NominalYieldCurve.CashTotalReturnIndex",
    "deflator": "Deflator",
    "cpi": "InflationRates.Inflation.InflationIndex",
    "fx": "ExchangeRate.Value",
}
# Other endings that are read, as native names.
_MOODYS_OTHERS = {
    "NominalYieldCurves.NominalYieldCurve.CashTotalReturn": "cash_return",
    "InflationRates.Inflation.Index": "cpi",
    "Inflation.Index": "cpi",
    "ExchangeRate.NominalValue": "fx",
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
    # `spot` is annually compounded. A `return` is simple, and over the step that ends at its time.
    form: Literal["price", "spot", "continuous_spot", "return"] = "price"
    unit: float = 1  # of a rate: 100 for percent

    def to_price(self, values: Floats) -> Floats:
        """Both are [time, scenario]."""
        if self.form == "price":
            return values
        with np.errstate(all="ignore"):  # the reader refuses what is not a positive price
            if self.form == "return":
                return np.asarray(np.cumprod(1 + values / self.unit, axis=0))
            rates = np.log1p(values / self.unit) if self.form == "spot" else values / self.unit
            return np.asarray(np.exp(-self.series.term * rates))

    def from_price(self, prices: Floats) -> Floats:
        if self.form == "price":
            return prices
        if self.form == "return":
            before = np.concatenate([prices[:1], prices[:-1]])
            return np.asarray(self.unit * (prices / before - 1))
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
    if returns := _RETURNS.fullmatch(header.strip()):
        series = Series.parse(f"{returns[1]}.{f'index.{returns[2]}' if returns[2] else 'cash'}")
        return Meaning(series, "return") if series else None
    series = Series.parse(header)
    if series and (series.term or series.kind not in BONDS):
        return Meaning(series)
    return _KEYS.get(label(header))


def mapped_role(header: str, name: str) -> Role | None:
    if name != IGNORE and (role := native_role(name)) is None:
        raise InputError(
            f"columns: '{name}', for '{header}', is no native name. Use scenario, time, step, "
            "weight, ignore, or a name such as EUR.deflator, EUR.zcb.10, EUR.spot.10, "
            "EUR.index.equity or EUR.return.equity."
        )
    return None if name == IGNORE else role


def moodys_role(header: str, only_economy: str | None) -> Role | None:
    """An index named like E_EUR is of that economy."""
    if bond := _MOODYS_BOND.fullmatch(header):
        real = "real_" if bond[2].lower() == "real" else ""
        form = "zcb" if bond[3].upper() == "ZCBP" else "spot"
        return native_role(f"{bond[1]}.{real}{form}.{bond[4]}")
    if index := _MOODYS_INDEX.fullmatch(header):
        named = re.fullmatch(r"(.+)_([A-Z]{3})", index[1])
        name, economy = (named[1], named[2]) if named else (index[1], only_economy)
        kind = {"totalreturnindex": "index", "totalreturn": "return"}.get(
            index[2].lower(), "price_index"
        )
        name = {"E": "equity"}.get(name, name)
        return native_role(f"{economy}.{kind}.{name}") if economy else None
    if economy_column := re.fullmatch(f"{_ECONOMY}(.+)", header, re.IGNORECASE):
        kinds = {ending: kind for kind, ending in _MOODYS.items()} | _MOODYS_OTHERS
        for ending in (ending for ending in kinds if ending.lower() == economy_column[2].lower()):
            return native_role(f"{economy_column[1]}.{kinds[ending]}")
    return native_role(header)


def moodys_economies(header: list[str]) -> set[str]:
    matches = (re.match(_ECONOMY, name, re.IGNORECASE) for name in header)
    return {match[1].upper() for match in matches if match}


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
    parts = re.fullmatch(r"([A-Z]{3}),(([\w-]+),(\w+)),(\d+\.?\d*|\.\d+|)", header.upper())
    if not parts:
        return _KEYS.get(header)
    if kind := next((kind for kind, name in _PROPHET.items() if name == parts[2]), None):
        term = f".{parts[5]}" if kind in BONDS else ""
        return native_role(f"{parts[1]}.{kind}{term}")
    kind = next((kind for kind, name in _PROPHET_INDICES.items() if name == parts[4]), None)
    return (
        Meaning(Series(parts[1], kind, name=parts[3].lower()))
        if kind and not float(parts[5] or 0)
        else None
    )


def prophet_header(series: Series) -> str:
    name = _PROPHET.get(series.kind) or f"{series.name.upper()},{_PROPHET_INDICES[series.kind]}"
    return f"{series.economy},{name},{series.term:.15g}"
