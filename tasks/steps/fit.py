"""Step `fit`: the least-squares Monte Carlo proxy, for each target."""

from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.common import RunConfig
from ownfunds.configs.proxy import Method as Settings
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.proxy.fitting import Anchor, Fit, Method, fit_proxy
from ownfunds.core.proxy.polynomial import Domain
from ownfunds.core.proxy.residuals import diagnose
from ownfunds.expectations import proxy as expect
from ownfunds.tasks.artefacts import assets
from ownfunds.tasks.artefacts.drivers import DRIVERS, POINTS, load_drivers, load_points
from ownfunds.tasks.artefacts.proxy import ANCHORS, CONTROLS, EXACT, PROXY, TARGETS
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step
from ownfunds.tasks.formats.proxy_file import Proxy, proxy_document


def settings(config: RunConfig) -> Settings | None:
    method = config.proxy.model_dump(include=set(Settings.model_fields))
    return Settings(**method) if config.fits_proxy else None


def memory(config: RunConfig) -> Memory:
    points = config.proxy.outer if isinstance(config, Config) else 0  # a file's are not known yet
    terms = min(config.proxy.max_terms, 30 * len(config.drivers))
    return Memory(3 * points * terms, "`proxy.outer`")


def compute(settings: Settings, context: Context) -> Outcome:
    points = load_points(context)
    targets = context.table(*TARGETS)
    domain = Domain.of(load_drivers(context), settings.extrapolation == "linear")
    table = context.table(*CONTROLS) if context.has(*CONTROLS) else targets[[]]
    controls = table.to_numpy(float).T.reshape(table.shape[1], len(points))
    anchors = context.document(ANCHORS)["targets"] if context.has(ANCHORS) else {}
    method = Method(**settings.model_dump(exclude={"extrapolation"}))
    advance = context.progress(targets.shape[1])

    def fitted(name: str, at_base: float = 0.0, at_points: Floats | float = 0.0) -> Fit:
        """Less these amounts."""
        anchor = (
            Anchor(anchors[name]["value"] - at_base, anchors[name]["std_error"])
            if anchors
            else None
        )
        values = targets[name].to_numpy() - at_points
        return fit_proxy(domain, points, values, np.ascontiguousarray(controls), method, anchor)

    fits = {}
    for name in targets.columns:
        fits[name] = fitted(name)
        advance(1)
    exact = context.table(EXACT) if context.has(EXACT) else pd.DataFrame()
    rests = {
        name: fitted(name, v[0], v.to_numpy()[1:]).polynomial
        for name, v in exact.items()
        if np.ptp(v)
    }
    figures = {name: _figures(fit, points) for name, fit in fits.items()}
    first = fits[targets.columns[0]]
    outputs = {
        "proxy.json": proxy_document(Proxy({name: fit.polynomial for name, fit in fits.items()})),
        "selection.parquet": pd.DataFrame({"criterion": first.criteria}),
        "residuals.parquet": pd.DataFrame(
            {"residual": first.residuals, "standardised": first.standardised}
        ),
    }
    if rests:
        outputs["model_proxy.json"] = proxy_document(Proxy(rests))
    suites = [
        expect.fit(
            figures[name]["selected_terms"],
            fit.term_limit,
            figures[name]["residuals"]["pattern"],
            "" if fit is first else f"{name}.",
        )
        for name, fit in fits.items()
    ]
    results = {} if anchors else {"proxy_at_base": first.polynomial.at_base}
    return Outcome(outputs, suites, results, {"points": len(points), "targets": figures})


def _figures(fit: Fit, points: Floats) -> dict[str, Any]:
    polynomial = fit.polynomial
    return {
        "terms": len(polynomial.coefficients),
        "selected_terms": len(fit.criteria) - fit.control_terms,
        "control_terms": fit.control_terms,
        "degree": polynomial.degrees.sum(axis=1).max(),
        "base_value": polynomial.at_base,
        "residual_deviation": fit.residuals.std(),
        "residuals": diagnose(fit.standardised, points, polynomial(points)),
    }


STEP = Step(
    "fit",
    settings,
    (*DRIVERS, *POINTS, *TARGETS, *CONTROLS, ANCHORS, EXACT),
    compute,
    memory=memory,
    report=ReportPart(
        "ownfunds.tasks.report.sections.fit",
        (*DRIVERS, *POINTS, *TARGETS, *PROXY, *assets.READS, "fit/*", "validate/*"),
    ),
)
