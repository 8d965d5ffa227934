"""Quarter ends, and when each one's run is due."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ownfunds.configs.operations import Schedule


@dataclass(frozen=True)
class Quarter:
    valuation_date: date
    due: datetime  # in the schedule's time zone


@dataclass(frozen=True)
class Calendar:
    schedule: Schedule

    def quarter(self, number: int) -> Quarter:
        """Quarters are numbered on from the year 0."""
        year, months = divmod(3 * (number + 1), 12)
        day = end = date(year, months + 1, 1) - timedelta(days=1)
        if lag := self.schedule.lag_working_days:
            holidays = self.schedule.holidays
            day = date.fromisoformat(str(np.busday_offset(end, lag, "backward", holidays=holidays)))
        return Quarter(
            end, datetime.combine(day, self.schedule.at, ZoneInfo(self.schedule.timezone))
        )

    def last_due(self, moment: datetime) -> int:
        """Instants are compared, never dates: Zurich's 31 December begins on the 30th in UTC."""
        number = _number(moment.date()) + 1
        while self.quarter(number).due > moment:
            number -= 1
        return number

    def upcoming(self, moment: datetime, count: int) -> list[Quarter]:
        first = self.last_due(moment) + 1
        return [self.quarter(number) for number in range(first, first + count)]

    def owed(
        self, moment: datetime, first: date, done: Iterable[date], begun: Iterable[date]
    ) -> list[Quarter]:
        """Quarters that are due and not done, from the earliest that was ever begun.

        A schedule with no history owes only the latest quarter. None before `first` is owed.
        """
        finished = {_number(day) for day in done}
        last = self.last_due(moment)
        start = max(min({*finished, *map(_number, begun), last}), _number(first))
        return [self.quarter(n) for n in range(start, last + 1) if n not in finished]


def _number(day: date) -> int:
    return 4 * day.year + (day.month - 1) // 3
