"""The reconciliation of the run's fast model to the insurer's heavy model."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from ownfunds.configs.base import Section, Share, Whole, refusal
from ownfunds.configs.capital import Capital
from ownfunds.configs.models.own_model import ExternalConfig, PythonConfig
from ownfunds.configs.proxy import ValidationSet

HEAVY = "reconcile.heavy"  # the heavy model's section, which has the keys of a `book`


def _model_of(heavy: Any) -> Any:
    return heavy.get("model") if isinstance(heavy, dict) else getattr(heavy, "model", None)


def _known(heavy: Any) -> Any:
    if _model_of(heavy) not in ("python", "external"):
        message = "Write `python` or `external`. Result files go under `reconcile.files`."
        raise refusal(message, "model")
    return heavy


# A tag in square brackets is left out of the key that an error message names.
HeavyConfig = Annotated[
    Annotated[PythonConfig, Tag("[python]")] | Annotated[ExternalConfig, Tag("[external]")],
    Discriminator(lambda heavy: f"[{_model_of(heavy)}]"),
    BeforeValidator(_known),
]


class GapTolerances(Section):
    level: Share = Field(0.02, gt=0)  # of the heavy model's base value, or of the SCR if larger
    change: Share = Field(0.05, gt=0)  # of the SCR


class Reconcile(Section):
    """With neither `heavy` nor `files`, the run writes the draws to value, and waits."""

    heavy: HeavyConfig | None = None
    files: ValidationSet | None = None
    draws: Whole = Field(9, ge=3, le=256)  # beside the base
    scenarios: Whole = Field(4096, ge=64, le=1 << 22)  # for each draw
    target: str | None = None  # the value to compare; default: the capital's
    tolerances: GapTolerances = GapTolerances()

    @model_validator(mode="after")
    def _one_heavy_model(self) -> Self:
        if self.heavy and self.files:
            raise refusal("Give either `heavy` or `files`.")
        if self.heavy and self.heavy.currency:
            raise refusal("Its values are in the run's currency. Remove this.", "heavy", "currency")
        return self

    def check(self, capital: Capital | None) -> None:
        if capital is None:
            raise refusal(
                "This ranks real-world draws, so it needs risk drivers with `real_world`."
            )
        if capital.horizon_months:
            raise refusal(
                "A heavy model cannot be rolled forward. Remove this or `capital.horizon_months`."
            )
