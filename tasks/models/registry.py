"""The liability models. To add one, add its adapter to `MODELS`."""

from typing import Any

from ownfunds.configs.schema import Config
from ownfunds.configs.with_models import config_with, model_name
from ownfunds.tasks.models import (
    conventional,
    external,
    own_product,
    participating,
    python_class,
    variable_annuity,
)
from ownfunds.tasks.models.adapter import Adapter

MODELS: list[Adapter[Any, Any, Any]] = [
    variable_annuity.VariableAnnuities(),
    participating.ParticipatingFund(),
    conventional.Conventional(),
    own_product.OwnProducts(),
    python_class.PythonClass(),
    external.ExternalProgram(),
]


def adapter_for(model: str) -> Adapter[Any, Any, Any]:
    """By the name in `book.model`, which the schema has checked."""
    return {model_name(adapter.section): adapter for adapter in MODELS}[model]


def model_schema() -> type[Config]:
    """The schema of a run on any of the models."""
    sections: list[Any] = [adapter.section for adapter in MODELS]
    return config_with(*sections)
