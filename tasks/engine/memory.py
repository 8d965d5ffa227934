"""A run's memory, estimated before it starts."""

from contextlib import suppress
from pathlib import Path

import psutil

from ownfunds.configs.common import RunConfig
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.manifest import STEP_NAMES
from ownfunds.tasks.handoff.series import needed_series

_SERVICES = 1e9  # bytes, for Python, Prefect and MLflow
_CONTAINER = Path("/sys/fs/cgroup/memory.max")


def require_room(config: RunConfig, until: str | None) -> None:
    room, steps = memory(), STEP_NAMES[: STEP_NAMES.index(until or "report") + 1]
    for step, (numbers, keys) in _held(config).items():
        if step in steps and (needed := _SERVICES + 8 * numbers) > room:
            raise InputError(
                f"The step {step} needs about {needed / 1e9:,.1f} GB of memory, and this machine "
                f"has {room / 1e9:,.1f} GB. Lower {keys}."
            )


def memory() -> int:
    """All of it, since what is free changes from minute to minute."""
    total = int(psutil.virtual_memory().total)
    with suppress(OSError, ValueError):
        return min(total, int(_CONTAINER.read_text()))
    return total


def _held(config: RunConfig) -> dict[str, tuple[float, str]]:
    """By step: about how many numbers it must hold at once, and the keys that decide it."""
    drivers, held = len(config.drivers), dict[str, tuple[float, str]]()
    if isinstance(config, Config) and config.book and not config.scenarios.file:
        given = config.scenarios
        times = given.years * given.steps_per_year + 1
        each = len(given.bond_terms) + 1
        whole = sum(each + len(economy.indices) for economy in config.economies.values())
        read = len(needed_series(config) or ()) or whole
        size = "`scenarios.count`, `scenarios.years` or `scenarios.steps_per_year`"
        held["rebase"] = given.count * times * max(whole, read) * bool(drivers), size
        # Each error set is made beside the base set.
        held["project"] = given.count * times * read * (1 + given.quasi_random), size
        if drivers:
            held["fit"] = (
                config.proxy.outer * 3 * min(config.proxy.max_terms, 30 * drivers),
                "`proxy.outer`",
            )
            held["validate"] = (
                config.validation.scenarios / 8 * times * read,
                "`validation.scenarios`",
            )
        if nested := config.nested:
            held["nested"] = nested.sets * nested.inner * times * read, "`nested.inner`"
        if orsa := config.orsa:
            paths = (orsa.paths + orsa.outer) * 200 + orsa.validation_scenarios * times * read
            held["orsa"] = paths, "`orsa.paths`, `orsa.outer` or `orsa.validation_scenarios`"
    if capital := config.capital_in_force:
        held["scr"] = capital.draws * (4 * drivers + 8), "`capital.draws`"
    return held
