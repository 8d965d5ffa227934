"""Step `reconcile`: the run's fast model against the insurer's heavy one, from the worst draw to
the best."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.proxy import ValidationSet
from ownfunds.configs.reconcile import GapTolerances
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.capital.reconciliation import NOISE, Ranking, Reconciliation
from ownfunds.core.capital.requirement import Loss
from ownfunds.core.errors import InputError, Waiting
from ownfunds.expectations import reconcile as expect
from ownfunds.tasks.artefacts import capital, heavy
from ownfunds.tasks.artefacts.heavy_results import HeavyResults
from ownfunds.tasks.artefacts.proxy import load_proxy
from ownfunds.tasks.artefacts.scenarios import SECOND
from ownfunds.tasks.audit.files import sha256, write_atomically
from ownfunds.tasks.audit.manifest import EXCHANGE
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step
from ownfunds.tasks.formats.exports import csv_bytes
from ownfunds.tasks.models import settings as book
from ownfunds.tasks.models.heavy import HeavyModel
from ownfunds.tasks.models.side_by_side import SideBySide


class Settings(Section):
    book: book.BookSettings
    capital: capital.CapitalSettings
    heavy: HeavyModel | None
    files: ValidationSet | None
    draws: int
    scenarios: int
    target: str | None
    tolerances: GapTolerances


def settings(config: Config) -> Settings | None:
    if (section := config.reconcile) is None:
        return None
    return Settings(
        **section.model_dump(exclude={"heavy"}),
        book=book.BookSettings.of(config),
        capital=capital.CapitalSettings.of(config),
        heavy=HeavyModel.of(section.heavy, config) if section.heavy else None,
    )


def memory(config: Config) -> Memory:
    count = config.reconcile.scenarios if config.reconcile else 0
    return Memory(count * config.numbers_per_scenario(whole=True), "`reconcile.scenarios`")


@dataclass(frozen=True)
class _Points:
    """The base comes first."""

    names: list[str]
    values: Floats  # [point, driver]


def compute(settings: Settings, context: Context) -> Outcome:
    proxy = load_proxy(context)
    requirement = settings.capital.requirement(context, proxy)
    if (scr := settings.capital.total(requirement.scr)) <= 0:
        raise InputError(f"reconcile: Gaps are shares of the SCR, which is {scr:g}. Remove this.")
    target = settings.target or settings.capital.distribution.target(proxy)
    loss = requirement.loss
    # Losses from risks not modelled are in neither model, and so play no part in the ranks.
    ranking = Ranking(loss(requirement.draws), requirement.level)
    models = SideBySide(settings.book, context, target, settings.scenarios)
    if settings.files:
        results = HeavyResults.load(context, settings.files, proxy.domain)
        points = _Points(["base", *(f"point {key}" for key in results.ids[1:])], results.points)
        compared = models.with_files(results)
    else:
        points = _drawn(ranking, requirement.draws, loss, settings.draws)
        if settings.heavy is None:
            raise _awaiting_files(context, points, loss)
        compared = models.with_model(settings.heavy, points.values)
    figures = {"target": target, "scr": scr, "quantile_loss": ranking.quantile}
    return _judged(settings, compared, points, ranking, loss, scr) | Outcome({}, figures=figures)


def _drawn(ranking: Ranking, draws: Floats, loss: Loss, count: int) -> _Points:
    chosen = ranking.spread(count)
    names = [f"draw {number}" for number in range(1, len(chosen) + 1)]
    names[int(np.argmax(ranking.losses[chosen] == ranking.quantile))] = "SCR quantile"
    names[0] = "worst"
    names[-1] = "best"
    return _Points(["base", *names], np.vstack([loss.proxy.domain.base, draws[chosen]]))


def _awaiting_files(context: Context, points: _Points, loss: Loss) -> Waiting:
    rows = ([number, *row] for number, row in enumerate(points.values.tolist()))
    content = csv_bytes([["point", *loss.proxy.domain.names], *rows])
    path = context.store.root / EXCHANGE / f"draws-{sha256(content)[:12]}.csv"
    write_atomically(path, content)
    return Waiting(
        "Value your heavy model at the points in this file, of which point 0 is the base. Then "
        f"give a copy of it and the results under `reconcile.files`, and run again:\n  {path}"
    )


def _judged(
    settings: Settings,
    compared: Reconciliation,
    points: _Points,
    ranking: Ranking,
    loss: Loss,
    scr: float,
) -> Outcome:
    losses = loss(points.values)
    ranks = ranking.ranks(losses)
    scales = compared.scales(scr)
    shares = {"gap": compared.gaps_beyond_noise / scales, "noise": NOISE * compared.errors / scales}
    suites = expect.gaps(
        pd.DataFrame(shares, index=points.names), settings.tolerances, bool(settings.files)
    )
    if settings.files and not ranking.is_reached_by(losses):
        suites.append(expect.short_of_tail(settings.files.inputs.file, ranks.max(), ranking.level))
    comparison = {
        "point": points.names,
        "loss": losses,  # by the proxy
        "rank": ranks,
        "fast": compared.fast,
        "heavy": compared.heavy,
        "gap": compared.gaps,
        "std_error": compared.errors,
        "scale": scales,
    }
    outputs = {
        "comparison.parquet": pd.DataFrame(comparison),
        "points.parquet": pd.DataFrame(points.values, columns=loss.proxy.domain.names),
    }
    relative = compared.gaps / scales
    figures = {"level_gap": relative[0], "largest_change_gap": max(relative[1:], key=abs)}
    return Outcome(outputs, suites, figures=figures)


STEP = Step(
    "reconcile",
    settings,
    (*book.READS, SECOND, *capital.READS, *heavy.READS),
    compute,
    gates=("scr",),
    optional=True,
    memory=memory,
    report=ReportPart(
        "ownfunds.tasks.report.sections.reconcile",
        ("reconcile/comparison.parquet", "reconcile/points.parquet"),
    ),
)
