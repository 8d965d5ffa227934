"""Tables of market data: curves, and quotes of swaptions and options."""

from dataclasses import replace

import pandas as pd

from ownfunds.configs.base import plausible
from ownfunds.configs.market_data import BUILDING, INTEREST_RATES, CurveSource
from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.doubts import warning_if_tiny, with_doubts_of_curve
from ownfunds.tasks.formats.eiopa import is_eiopa, read_eiopa
from ownfunds.tasks.formats.sheets import Source, label
from ownfunds.tasks.formats.swaption_grids import read_grid
from ownfunds.tasks.formats.tables import Column, Table, read_table

_CURVE = (
    Column("term", "term", ("maturity", "tenor", "year", "years"), is_quote=True),
    Column(
        "rate",
        "rate",
        ("spot", "spot_rate", "zero_rate"),
        fallbacks=("swap_rate", "par_rate", "yield"),
        is_quote=True,
    ),
)
_DATE = Column("date", "date", ("valuation_date",), True, harmless=True)
_SWAPTIONS = (
    Column("expiry", "term"),
    Column("tenor", "term"),
    Column("weight", optional=True),
    Column("shift", "rate", ("displacement",), True),
    Column("type", "text", ("volatility_type", "vol_type", "quote_type"), True),
    Column("strike", "text", ("moneyness", "strike_spread"), True),
)
# A bare `volatility` needs its `type`: a lognormal quote must not pass for a normal one.
_VOLATILITIES = (
    Column("normal_volatility", "rate", ("normal_vol",), True),
    Column(
        "lognormal_volatility", "rate", ("black_volatility", "shifted_lognormal_volatility"), True
    ),
    Column("volatility", "rate", ("vol", "quote"), True),
)
_TYPES = {
    "normal": False,
    "bachelier": False,
    "lognormal": True,
    "black": True,
    "shiftedlognormal": True,
}
_OPTIONS = (
    Column("expiry", "term", ("term", "maturity")),
    Column("implied_volatility", "rate", ("volatility", "implied_vol", "vol"), True),
    Column("strike", "rate", optional=True),
    Column("put_price", "rate", optional=True),
)


def read_curve(source: Source, settings: CurveSource, currency: str) -> Table:
    """Columns `term` and `rate`. `how` holds the compounding, and the date if the file has one."""
    source = source.unpacked()
    if is_eiopa(source):
        extra = [key for key in ("unit", *BUILDING) if getattr(settings, key) is not None]
        if settings.is_adjusted and not settings.with_va:  # the insurer's own adjustment
            extra.remove("extrapolation")
        if extra or settings.compounding not in (None, "annual"):
            raise InputError(
                f"{source.name} is EIOPA's workbook, whose rates are annual decimals and already "
                f"extrapolated. Remove `{extra[0] if extra else 'compounding'}`."
            )
        table = read_eiopa(source, currency, bool(settings.with_va))
        return replace(table, how=table.how | {"compounding": "annual"})
    table = with_doubts_of_curve(_without_term_zero(_of_one_date(source, _CURVE)), settings.unit)
    if settings.compounding is None:
        raise InputError(
            f"{source.name} does not say how its rates compound. "
            "Set `compounding` on the curve to annual, semiannual, quarterly, continuous or simple."
        )
    if settings.with_va:
        raise InputError(f"{source.name} is not EIOPA's workbook. Remove `with_va`.")
    return replace(table, how=table.how | {"compounding": settings.compounding})


def _without_term_zero(table: Table) -> Table:
    """No rate changes what is paid today."""
    is_today = table.frame["term"] == 0
    if not is_today.any() or is_today.all():
        return table
    table = table.noting(f"Left out, since its term is 0: row {is_today.idxmax()}.")
    return replace(table, frame=table.frame[~is_today])


def require_plausible(table: Table) -> None:
    """Refuse an implausible curve that is read without a run, where no suite checks it."""
    reasons = {row: plausible(rate, *INTEREST_RATES) for row, rate in table.frame["rate"].items()}
    faults = [f"{table.name}, row {row}, rate: {why}" for row, why in reasons.items() if why]
    terms = table.frame["term"]
    bad = terms[terms.duplicated() | (terms <= 0) | (terms > 200)]
    faults += [
        f"{table.name}, row {row}, term: {term:g} must stand once, and be above 0 and at most 200."
        for row, term in bad.items()
    ]
    if faults:
        raise InputError(listing(faults))


def require_plausible_quotes(table: Table) -> None:
    """Likewise, of swaptions."""
    quotes = table.frame
    sizes = quotes["volatility"] / quotes["lognormal"].map({False: 0.05, True: 3})
    _refuse(table, ~sizes.between(0.001, 1), "volatility", "is implausible. Quotes are decimals")
    _refuse(table, (quotes["tenor"] % 1 != 0) | (quotes["tenor"] < 1), "tenor", "is no whole year")
    _refuse(table, quotes.duplicated(["expiry", "tenor"]), "expiry", "stands twice with its tenor")


def read_swaptions(source: Source) -> Table:
    """Columns `expiry`, `tenor`, `volatility`, `lognormal`, `shift` and `weight`."""
    table = read_grid(source) or _of_one_date(source, (*_SWAPTIONS, *_VOLATILITIES))
    frame = table.frame
    quoted = next((column.name for column in _VOLATILITIES if column.name in frame), None)
    if quoted is None or (quoted == "volatility" and "type" not in frame):
        raise InputError(
            f"{source.name} lacks the column normal_volatility. Add it; or lognormal_volatility "
            "with shift; or volatility with a type of normal or lognormal in each row."
        )
    lognormal = pd.Series(quoted == "lognormal_volatility", frame.index)
    if "type" in frame:
        stated = frame["type"].map(label).map(_TYPES)
        wrong = stated.isna() | ((stated != lognormal) & (quoted != "volatility"))
        _refuse(table, wrong, "type", f"must be normal or lognormal, and fit the column {quoted}")
        lognormal = stated.astype(bool)
    if lognormal.any() and "shift" not in frame:
        raise InputError(f"{source.name} has lognormal quotes. Add the column shift, even if 0.")
    if "strike" in frame:
        off = ~frame["strike"].str.fullmatch(r"(?i)atmf?|0([.,]0*)?")
        _refuse(table, off, "strike", "is not ATM. Keep the quotes at the money")
    quotes = frame[["expiry", "tenor"]].assign(
        volatility=frame[quoted],
        lognormal=lognormal,
        shift=frame.get("shift", 0.0),
        weight=frame.get("weight", 1.0),
    )
    sizes = quotes["volatility"] / lognormal.map({False: 0.0005, True: 0.02})
    return warning_if_tiny(replace(table, frame=quotes), sizes, "volatility")


def read_options(source: Source) -> Table:
    """Implied volatilities at the money forward, or puts as shares of today's level."""
    table = _of_one_date(source, _OPTIONS)
    if set(table.frame) - {"expiry"} not in ({"implied_volatility"}, {"strike", "put_price"}):
        raise InputError(
            f"{source.name} needs, beside expiry, either implied_volatility alone, for options at "
            "the money forward, or both strike and put_price."
        )
    if "implied_volatility" in table.frame:
        return warning_if_tiny(table, table.frame["implied_volatility"] / 0.01, "volatility")
    return table


def _refuse(table: Table, wrong: pd.Series, column: str, why: str) -> None:
    cells = table.frame.loc[wrong, column].items()
    if faults := [f"{table.name}, row {row}, {column}: '{cell}' {why}." for row, cell in cells]:
        raise InputError(listing(faults))


def _of_one_date(source: Source, columns: tuple[Column, ...]) -> Table:
    """A column of dates, if there is one, moves into `how`."""
    table = read_table(source, (*columns, _DATE))
    if "date" not in table.frame:
        return table
    first, *others = table.frame["date"].unique()
    if others:
        raise InputError(f"{source.name} holds data of both {first} and {others[0]}. Keep one.")
    return Table(table.name, table.frame.drop(columns="date"), table.how | {"date": str(first)})
