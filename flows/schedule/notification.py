"""Telling someone that a scheduled run failed, through one of Prefect's notification blocks."""

from datetime import date

from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block

from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError, OwnfundsError


def load_block(name: str) -> NotificationBlock:
    try:
        block = Block.load(name)
    except (ValueError, KeyError):
        raise InputError(
            f"schedule.notify: Prefect has no block '{name}'. Add it under Blocks in `ownfunds ui`."
        ) from None
    if not isinstance(block, NotificationBlock):
        raise InputError(f"schedule.notify: '{name}' is not a notification block. Choose one.")
    return block


def notify_failure(config: Config, day: date, error: OwnfundsError) -> OwnfundsError:
    """Returns the error to report: the same one, saying so if nobody could be told."""
    if config.schedule.notify is None:
        return error
    try:
        subject = f"ownfunds: {config.name} at {day} failed"
        block = load_block(config.schedule.notify)
        with block.raise_on_failure():  # most blocks would fail in silence
            block.notify(str(error), subject)  # type: ignore[unused-coroutine]
    except Exception as problem:  # a block can raise anything, and must not hide the run's failure
        error.args = (f"{error}\nThe notification failed too: {problem}",)
    return error
