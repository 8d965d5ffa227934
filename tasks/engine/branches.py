"""A company's book as a branch of the DAG, on which the steps for one `book` run unchanged."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ownfunds.configs.schema import Config
from ownfunds.core.errors import OwnfundsError
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, Step

STEPS = ("inputs", "project", "leakage", "stresses", "without_va")  # that each book has its own of
_KEY_OF_BOOK = re.compile(r"(?<![\w./\\-])book\.(?=[a-z_]{4})")
Item = TypeVar("Item")


@dataclass(frozen=True)
class Branch:
    """Within it, `project/base.parquet` stands for the output of the step `project.NAME`."""

    book: str
    key: str  # its place in the configuration

    @classmethod
    def all_of(cls, config: Config) -> list["Branch"]:
        return [cls(name, config.book_keys[name]) for name in config.company]

    def step_name(self, step: str) -> str:
        return f"{step}.{self.book}" if step in STEPS else step

    def outer(self, names: Iterable[str]) -> tuple[str, ...]:
        """Outputs, or patterns of them, as the whole run names them."""
        return tuple(_renamed(name, self._prefixes) or name for name in names)

    def inner(self, items: Mapping[str, Item]) -> dict[str, Item]:
        """Outputs by the names that they have within. The company's own of that name are hidden."""
        back = {outer: inner for inner, outer in self._prefixes.items()}
        shared = {
            name: item for name, item in items.items() if not name.startswith(tuple(back.values()))
        }
        return shared | {own: item for name, item in items.items() if (own := _renamed(name, back))}

    def context(self, context: Context) -> Context:
        return replace(context, inputs=self.inner(context.inputs))

    def step(self, step: Step[Any]) -> Step[Any]:
        """That step for this book. Its results become figures, so that no two books' clash."""

        def compute(settings: Any, context: Context) -> Outcome:
            with self.naming_the_book():
                outcome = step.compute(settings, self.context(context))
            return replace(
                outcome,
                suites=[self._suite(suite) for suite in outcome.suites],
                results={},
                figures={**outcome.figures, "results": outcome.results},
                origins={name: list(self.outer(used)) for name, used in outcome.origins.items()},
            )

        def memory(config: Config) -> Memory:
            return step.memory(config.of_book(self.book)) if step.memory else Memory(0, "nothing")

        part = step.report
        return replace(
            step,
            name=self.step_name(step.name),
            settings=lambda config: step.settings(config.of_book(self.book)),
            reads=self.outer(step.reads),
            compute=compute,
            gates=tuple(map(self.step_name, step.gates)),
            memory=memory,
            report=part and replace(part, reads=self.outer(part.reads), book=self.book),
            more_code=(step.compute.__module__, *step.more_code),
        )

    @contextmanager
    def naming_the_book(self) -> Iterator[None]:
        try:
            yield
        except OwnfundsError as error:
            message = self._placed(str(error))
            is_named = self.key == "book" or f"{self.key}." in message
            error.args = (message if is_named else f"{self.key}: {message}",)
            raise

    @property
    def _prefixes(self) -> dict[str, str]:
        return {
            **{f"{step}/": f"{self.step_name(step)}/" for step in STEPS},
            f"{SOURCE}/book.": f"{SOURCE}/{self.key}.",
            "assets/fund.": f"assets/books.{self.book}.",
        }

    def _placed(self, text: str) -> str:
        return _KEY_OF_BOOK.sub(lambda _: f"{self.key}.", text)

    def _suite(self, suite: Suite) -> Suite:
        rules = [
            replace(rule, remedy=self._placed(rule.remedy), finding=self._placed(rule.finding))
            for rule in suite.rules
        ]
        return replace(suite, rules=rules)


def _renamed(name: str, prefixes: Mapping[str, str]) -> str | None:
    matching = (old for old in prefixes if name.startswith(old))
    return next((prefixes[old] + name.removeprefix(old) for old in matching), None)
