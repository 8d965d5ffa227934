"""The schema of a run whose books are of the registered models."""

from collections.abc import Sequence
from functools import cache, reduce
from operator import or_
from typing import Annotated, Any, get_args

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    create_model,
)

from ownfunds.configs.base import (
    Name,
    refusal,
    require_known,
)
from ownfunds.configs.models.base import BookConfig
from ownfunds.configs.not_covered import why_not_covered
from ownfunds.configs.schema import Config

DEFAULT_MODEL = "variable-annuity"


def model_name(section: type[BookConfig]) -> str:
    """What `book.model` says for this section."""
    names = get_args(section.model_fields["model"].annotation)
    if len(names) != 1:
        raise TypeError(f'{section.__name__} must declare its name, as `model: Literal["NAME"]`.')
    return str(names[0])


@cache
def config_with(*sections: type[BookConfig]) -> type[Config]:
    """The schema whose `book` is one of these, chosen by `book.model`."""
    names = [model_name(section) for section in sections]
    if taken := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Two models are named '{taken[0]}'. Rename the new one.")

    def known(book: Any) -> Any:
        if _model_of(book) not in names and (reason := why_not_covered(_model_of(book))):
            raise refusal(reason, "model")
        require_known("model", _model_of(book), names, "model")
        if isinstance(book, dict) and "model" not in book:
            _require_default_model(book, sections)
        return book

    # A tag in square brackets is left out of the key that an error message names.
    tagged: list[Any] = [Annotated[s, Tag(f"[{model_name(s)}]")] for s in sections]
    chosen = Discriminator(lambda book: f"[{_model_of(book)}]")
    book: Any = Annotated[reduce(or_, tagged), chosen, BeforeValidator(known)]
    books: Any = Annotated[dict[Name, book], Field(min_length=1)]
    return create_model(
        "Config", __base__=Config, book=(book | None, None), books=(books | None, None)
    )


def _require_default_model(book: dict[str, Any], sections: Sequence[type[BookConfig]]) -> None:
    """A book that fits only another model would otherwise get a list of unknown keys."""

    def fits(section: type[BookConfig]) -> bool:
        try:
            section.model_validate(book | {"model": model_name(section)})
        except ValidationError:
            return False
        return True

    fitting = [model_name(section) for section in sections if fits(section)]
    if fitting and DEFAULT_MODEL not in fitting:
        raise refusal(f"This key is missing. The other keys fit `model: {fitting[0]}`.", "model")


def _model_of(book: Any) -> str:
    if isinstance(book, BookConfig):
        return book.model
    return str(book.get("model", DEFAULT_MODEL)) if isinstance(book, dict) else DEFAULT_MODEL
