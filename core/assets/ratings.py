"""Credit ratings in whole letters, from the agencies' scales."""

import re
from collections.abc import Iterable

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")  # best first; CCC stands for all below B
UNRATED = "unrated"
RATINGS = (*GRADES, UNRATED)

_MOODYS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CCC"}
_LOWEST = ("CC", "C", "D", "SD", "RD")
_NONE = ("", "NR", "N.R.", "N/R", "WR", "WD", "UNRATED", "NOT RATED", "NONE")
_LETTERS = re.compile(
    r"([A-Z]+?) ?(?:[-+\u2212\u2013]|[123]|\((?:HIGH|LOW|H|L)\))? ?(?:U|\*[-+]?)?"
)
_STEP = re.compile(r"(?:CQS ?)?([0-6])(?:\.0)?")


def rating_of(text: str) -> str | None:
    """The rating that an agency's symbol or a credit quality step stands for, or None."""
    symbol = text.strip().upper()
    if symbol in _NONE:
        return UNRATED
    if step := _STEP.fullmatch(symbol):
        return GRADES[int(step[1])]
    letters = match[1] if (match := _LETTERS.fullmatch(symbol)) else ""
    grade = "CCC" if letters in _LOWEST else _MOODYS.get(letters, letters)
    return grade if grade in GRADES else None


def second_best(ratings: Iterable[str]) -> str:
    """The rating that counts among several agencies': Article 4 of Delegated Regulation 2015/35."""
    given = sorted((rating for rating in ratings if rating != UNRATED), key=GRADES.index)
    return given[:2][-1] if given else UNRATED
