"""A toy kind of driver: zero rates turn about the term of 10 years."""

from ownfunds.core.risk.driver_kind import DriverKind
from ownfunds.core.risk.effects import CurveMove


class Twist(CurveMove):
    def zero_rate_moves(self, driver, terms):
        return (terms - 10) / 10


KIND = DriverKind(
    name="curve-twist",
    unit="change in the 20-year zero rate, as a decimal",
    base=0.0,
    bounds=(-0.05, 0.05),
    floor=None,
    compounds=False,
    carried=True,
    hedgeable=True,
    effect=Twist(),
)
