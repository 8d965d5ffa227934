"""The user's map of names, `columns`, applied to a table's header. Every entry must act."""

import re
from collections.abc import Collection, Iterable, Mapping

from ownfunds.configs.scenarios import Layout
from ownfunds.core.errors import InputError, suggest
from ownfunds.tasks.formats.scenarios import columns
from ownfunds.tasks.formats.scenarios.columns import IGNORE, Role
from ownfunds.tasks.formats.scenarios.rows import Rows


def roles_of(
    layout: Layout, rows: Rows, mapped: Mapping[str, str]
) -> tuple[dict[str, Role], set[str]]:
    """What each column that is understood means, and the columns that are ignored."""
    economies = columns.moodys_economies(rows.header)
    only = economies.pop() if len(economies) == 1 else None
    roles = dict[str, Role]()
    for header in rows.header:
        if header in mapped:
            role = columns.mapped_role(header, mapped[header])
        elif layout == "prophet":
            role = columns.prophet_role(header)
        else:
            role = columns.moodys_role(header, only)
        for twin in (h for h, other in roles.items() if other == role):
            raise InputError(
                f"{rows.name}: '{twin}' and '{header}' mean the same. Map one to `ignore` under "
                "`columns`."
            )
        if role:
            roles[header] = role
    unknown = [header for header in rows.header if header not in roles]
    patterns = {key: name for key, name in mapped.items() if key not in rows.header}
    ignored = ignored_by(rows.name, patterns, unknown, rows.header)
    return roles, ignored | {header for header in unknown if header in mapped}


def ignored_by(
    name: str, entries: Mapping[str, str], unknown: Collection[str], choices: Iterable[str]
) -> set[str]:
    """`entries` name nothing exactly, so each must be a pattern such as `*Credit*: ignore`."""
    ignored = set[str]()
    for key, value in entries.items():
        if "*" not in key or value != IGNORE:
            raise InputError(f"columns: {name} has no '{key}'. {suggest(key, choices)}")
        pattern = ".*".join(map(re.escape, re.split(r"\*+", key)))
        if not (matches := {one for one in unknown if re.fullmatch(pattern, one)}):
            raise InputError(
                f"columns: '{key}' matches nothing in {name} that is not understood. Remove it."
            )
        ignored |= matches
    return ignored
