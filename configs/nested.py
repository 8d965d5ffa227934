"""The nested simulation that checks the proxy's SCR."""

from collections.abc import Collection
from typing import Literal

from pydantic import Field

from ownfunds.configs.base import Section, Share, Whole, refusal
from ownfunds.configs.capital import Capital
from ownfunds.configs.models.base import BookConfig


class Nested(Section):
    outer: Whole | None = Field(None, ge=1, le=1 << 24)  # default: `capital.draws`
    inner: Whole = Field(512, ge=2, le=1 << 20)
    sets: Whole = Field(8, ge=2, le=256)  # independent ones, each of `inner` scenarios
    mode: Literal["full", "adaptive", "quantile"] = "full"
    quantile_draws: Whole = Field(32, ge=2, le=1 << 16)  # to revalue in the mode `quantile`
    tolerance: Share = 0.05  # of the nested SCR
    challengers: bool | None = None  # default: in all modes but `quantile`

    def check(self, capital: Capital | None, books: Collection[BookConfig]) -> None:
        if capital is None or not books:
            raise refusal("This checks an SCR, so it needs risk drivers with `real_world`.")
        if (self.outer or capital.draws) < capital.fewest_draws:
            message = f"This leaves too thin a tail. Use {capital.fewest_draws} or more."
            raise refusal(message, "outer")
        if any(book.waits_for_results() for book in books) and self.mode != "quantile":
            raise refusal("A model that the run waits for needs the mode `quantile`.", "mode")
