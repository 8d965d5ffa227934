"""Business and measures that ownfunds does not cover, which are refused by name."""

import re

_NAMES = {
    r"(n?slt)?health.*": "health insurance",
    r"nonlife.*|propertycasualty": "non-life insurance",
    r"(with)?matchingadjustment.*|withma": "the matching adjustment",
    r".*transitional.*|tmtp": "transitional measures",
    r"ringfenc.*": "ring-fenced funds",
}


def why_not_covered(word: str) -> str | None:
    """A sentence, if that key or model names something that is not covered."""
    letters = re.sub("[^a-z]", "", word.lower())
    for pattern, name in _NAMES.items():
        if re.fullmatch(pattern, letters):
            return (
                f"ownfunds does not cover {name}, so its figures would be wrong for a company "
                "that has any. Remove this only if yours has none."
            )
    return None
