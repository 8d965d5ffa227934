"""Step `templates`: the cells of the reporting templates, with their cross-checks as gates."""

from ownfunds.configs.base import Section
from ownfunds.configs.market_data import USUAL_SPEED
from ownfunds.configs.schema import Config
from ownfunds.core.capital.standard.market import price_falls
from ownfunds.expectations import templates as expect
from ownfunds.tasks.artefacts import position as stored
from ownfunds.tasks.artefacts.stresses import MarketSettings
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Step
from ownfunds.tasks.templates.balance_sheet import balance_sheet
from ownfunds.tasks.templates.cells import CELLS, NOTES, long_table
from ownfunds.tasks.templates.figures import Figures
from ownfunds.tasks.templates.life_risk import life_risk
from ownfunds.tasks.templates.market_risk import market_risk
from ownfunds.tasks.templates.measures import long_term_measures
from ownfunds.tasks.templates.own_funds import minimum_capital, own_funds
from ownfunds.tasks.templates.provisions import life_provisions
from ownfunds.tasks.templates.requirement import solvency_capital

_TEMPLATES = (
    balance_sheet,
    life_provisions,
    long_term_measures,
    own_funds,
    solvency_capital,
    market_risk,
    life_risk,
    minimum_capital,
)
_FINAL_SPEEDS = {"SEK": 0.4}  # of the extrapolation, where it is not the usual one


class Settings(Section):
    markets: MarketSettings
    adjusted: list[str]  # the currencies whose curves have a volatility adjustment
    is_phased_in: bool  # whether any curve is extrapolated faster than it finally will be


def settings(config: Config) -> Settings | None:
    if not (section := config.standard_formula):
        return None
    curves = {code: economy.curve for code, economy in config.economies.items()}
    speeds = {code: c.extrapolation.speed for code, c in curves.items() if c.extrapolation}
    return Settings(
        markets=MarketSettings.of(config, section),
        adjusted=[code for code, curve in curves.items() if curve.is_adjusted],
        is_phased_in=any(s > _FINAL_SPEEDS.get(code, USUAL_SPEED) for code, s in speeds.items()),
    )


def compute(settings: Settings, context: Context) -> Outcome:
    figures = _figures(settings, context)
    templates = [fill(figures) for fill in _TEMPLATES]
    cells = long_table(templates)
    about = {t.code: {"title": t.title, "notes": t.notes} for t in templates}
    outputs = {CELLS: cells, NOTES: {"rules": settings.markets.rules, "templates": about}}
    return Outcome(outputs, [expect.cross_checks(cells)])


def _figures(settings: Settings, context: Context) -> Figures:
    markets = settings.markets
    today, without_va = stored.positions(*stored.load_companies(context, "solvency"))
    return Figures(
        today=today,
        without_va=without_va if settings.adjusted else today,
        standard=stored.load_company(context, f"standard_formula/{stored.COMPANY}"),
        holdings=context.table(stored.HOLDINGS),
        indices=markets.treatments,
        price_falls=price_falls(markets.symmetric_adjustment, markets.in_force),
        adjusted=settings.adjusted,
        is_phased_in=settings.is_phased_in,
    )


STEP = Step(
    "templates",
    settings,
    ("solvency/*", f"standard_formula/{stored.COMPANY}", stored.HOLDINGS),
    compute,
    optional=True,
)
