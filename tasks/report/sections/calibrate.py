"""Each economy's curve and models."""

from collections.abc import Iterator

from markupsafe import Markup

from ownfunds.tasks.report import market_plots
from ownfunds.tasks.report.blocks import Paragraph, Plot, ReportSection
from ownfunds.tasks.report.units import basis_points, percent
from ownfunds.tasks.report.view import Figures, RunView

_MODELS = {
    "hull-white": "Hull-White",
    "g2++": "G2++",
    "lmm": "a shifted two-factor LIBOR market model",
}


def sections(run: RunView) -> Iterator[ReportSection]:
    currencies = [name for name in run.figures["calibrate"] if name != "volatilities"]
    economies = [Paragraph(*_economy(run, currency)) for currency in currencies]
    plots = [Plot(market_plots.curves(run)), Plot(market_plots.calibration(run))]
    yield ReportSection("Calibration", [*economies, *plots])


def _economy(run: RunView, currency: str) -> Iterator[str]:
    figures = run.figures["calibrate"]
    economy = figures[currency]
    yield Markup("<strong>{}.</strong>").format(currency)
    if economy["curve"]:
        yield _extrapolation(economy["curve"])
    if not run.config["scenarios"]["file"] and not run.is_deterministic:
        yield from _rate_model(economy)
    elif not economy["curve"]:
        yield "The curve is used as given."
    if adjustment := economy.get("volatility_adjustment"):
        yield f"The curve has a volatility adjustment of {basis_points(adjustment)}."
    if "changes" in economy:
        changes = economy["changes"]
        yield f"The principal components come from {changes} overlapping twelve-month changes."
    for index, model in figures.get("volatilities", {}).get(currency, {}).items():
        sentence = Markup("To meet its options, <code>{}</code> has the volatility {}.")
        yield sentence.format(index, _term_structure(model))


def _extrapolation(curve: Figures) -> str:
    if "alpha" in curve:
        return (
            f"The curve is Smith-Wilson's, liquid to {curve['last_liquid_point']:g} years, "
            f"with alpha {curve['alpha']}."
        )
    return (
        "The curve is extrapolated from a first smoothing point at "
        f"{curve['first_smoothing_point']:g} years, with a last liquid forward rate of "
        f"{percent(curve['last_liquid_forward'], 3)}."
    )


def _rate_model(economy: Figures) -> Iterator[str]:
    parameters = Markup(", ").join(
        Markup("<code>{}</code> {:.4g}").format(name, round(value, 8))
        for name, value in economy["parameters"].items()
    )
    yield Markup("Interest rates follow {}, with {}.").format(_MODELS[economy["model"]], parameters)
    if "quotes" not in economy:
        yield "These were given, not calibrated."
        return
    yield (
        f"Against {economy['quotes']} at-the-money swaptions, the root mean square error is "
        f"{basis_points(economy['rms_error'])} and the largest is "
        f"{basis_points(economy['max_error'])}."
    )
    if economy["on_bounds"]:
        yield f"A bound holds back {' and '.join(economy['on_bounds'])}."


def _term_structure(model: Figures) -> str:
    *earlier, last = (percent(volatility, 1) for volatility in model["volatilities"])
    if not earlier:
        return f"{last} throughout"
    periods = zip(earlier, model["ends"], strict=False)
    return "".join(f"{value} to year {end:.3g}, " for value, end in periods) + f"{last} thereafter"
