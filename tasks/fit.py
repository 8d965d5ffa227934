"""Step `fit`: the least-squares Monte Carlo proxy."""

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.models.interface import CONTROL
from ownfunds.core.proxy.fitting import fit_proxy
from ownfunds.core.proxy.polynomial import Domain
from ownfunds.expectations import proxy as expect
from ownfunds.tasks.formats.proxy_file import Proxy, proxy_document
from ownfunds.tasks.handoff.drivers import DRIVERS, POINTS, load_drivers, load_points
from ownfunds.tasks.step import Context, Outcome, Step

_FITTING = "leakage/fitting.parquet"


class Settings(Section):
    max_degree: int
    max_terms: int


def settings(config: Config) -> Settings | None:
    limits = config.proxy.model_dump(include=set(Settings.model_fields))
    return Settings(**limits) if config.drivers else None


def compute(settings: Settings, context: Context) -> Outcome:
    drivers, data = load_drivers(context), context.table(_FITTING)
    low, high, base = np.array([(d.low, d.high, d.base) for d in drivers]).T
    domain = Domain(tuple(driver.name for driver in drivers), low, high, base)
    controls = data[[name for name in data.columns if name.startswith(CONTROL)]].to_numpy().T
    points, values = load_points(context), data["bel"].to_numpy()
    fit = fit_proxy(domain, points, values, controls, settings.max_degree, settings.max_terms)
    outputs = {
        "proxy.json": proxy_document(Proxy({"bel": fit.polynomial})),
        "selection.parquet": pd.DataFrame({"criterion": fit.criteria}),
    }
    figures = {
        "terms": len(fit.polynomial.coefficients),
        "control_terms": fit.control_terms,
        "degree": fit.polynomial.degrees.sum(axis=1).max(),
        "residual_deviation": fit.residuals.std(),
        "base_value": fit.polynomial.at_base,
    }
    return Outcome(outputs, [expect.selection(len(fit.criteria), fit.term_limit)], figures=figures)


STEP = Step("fit", settings, (DRIVERS, POINTS, _FITTING), compute)
