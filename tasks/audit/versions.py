"""Which version of ownfunds made a run."""

import re
from collections.abc import Mapping
from typing import Any

Version = tuple[int, ...]
# A version's number alone misleads: builds before the first release also called themselves 0.1.0,
# and a copy that was not installed has none. These files came with each version's corrections.
_LANDMARKS = {
    "tasks/formats/scenarios/deflators.py": (0, 1, 0),
    "tasks/audit/corrections.py": (0, 3, 0),
    "core/formulas.py": (0, 4, 0),
}


def version_of(environment: Mapping[str, Any]) -> Version:
    """The latest version whose corrections the run's code is known to have had."""
    reached = [version for file, version in _LANDMARKS.items() if file in environment["source"]]
    return max(*reached, parsed_version(environment["ownfunds"])) if reached else (0, 0, 0)


def parsed_version(version: str) -> Version:
    numbers = re.match(r"(\d+)\.(\d+)\.(\d+)", version)
    return tuple(map(int, numbers.groups())) if numbers else ()
