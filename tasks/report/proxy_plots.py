"""Plots of the fit and of its validation. They show the proxy's first target."""

from itertools import combinations

import numpy as np
from markupsafe import Markup
from scipy.special import ndtri

from ownfunds.core.arrays import Floats
from ownfunds.core.proxy.polynomial import Polynomial
from ownfunds.tasks.artefacts.drivers import load_points
from ownfunds.tasks.artefacts.proxy import TARGETS, load_proxy
from ownfunds.tasks.report.charts import BLUE, GREY, ORANGE, amounts, chart, short
from ownfunds.tasks.report.view import RunView

COMPARISON = "validate/comparison.parquet"
POINTS = "validate/points.parquet"
_DOTS = 800
_PAIRS = 3
_GRID = 17
_MOST_DRIVERS = 15


def _first(run: RunView) -> tuple[Polynomial, str]:
    name, polynomial = next(iter(load_proxy(run.outputs).targets.items()))
    return polynomial, run.in_currency(name)


def _by_effect(proxy: Polynomial) -> list[int]:
    spans = [np.ptp(proxy(proxy.domain.line(d, 9))) for d in range(len(proxy.domain.names))]
    return np.argsort(spans, kind="stable")[::-1].tolist()


def fitting(run: RunView) -> Markup:
    proxy, label = _first(run)
    points = load_points(run.outputs)[:_DOTS]
    values = run.outputs.table(*TARGETS).iloc[:_DOTS, 0]
    driver = _by_effect(proxy)[0]
    residuals = run.outputs.table("fit/residuals.parquet")["standardised"][:_DOTS]
    criteria = run.outputs.table("fit/selection.parquet")["criterion"]
    name = run.config["proxy"]["criterion"].upper()
    with chart("The fitting data", 3) as figure:
        data, noise, path = figure.panels
        line = proxy.domain.line(driver, 60)
        data.plot(points[:, driver], values, ".", markersize=2, color=GREY)
        data.plot(line[:, driver], proxy(line), color=BLUE)
        data.set(
            title=f"{len(points)} fitting points; proxy",
            xlabel=proxy.domain.names[driver],
            ylabel=label,
        )
        noise.plot(proxy(points), residuals, ".", markersize=2, color=GREY)
        noise.axhline(0, color=BLUE, linewidth=0.8)
        noise.set(title="Their residuals", xlabel="Proxy", ylabel="Standard deviations")
        path.plot(np.arange(1, len(criteria) + 1), criteria - criteria.min())
        path.set_yscale("symlog", linthresh=10)
        path.set(
            title=f"{name} path",
            xlabel="Terms, with controls",
            ylabel=f"{name} above its minimum",
            ylim=(0, None),
        )
        amounts(data.yaxis, noise.xaxis, path.yaxis)
    return figure.svg


def driver_curves(run: RunView) -> Markup:
    proxy, label = _first(run)
    shown = sorted(_by_effect(proxy)[:_MOST_DRIVERS])
    with chart("The proxy by driver", len(shown)) as figure:
        for driver, panel in zip(shown, figure.panels, strict=True):
            name = proxy.domain.names[driver]
            line = proxy.domain.line(driver, 60)
            values = proxy(line)
            reach = ndtri(0.95) * proxy.std_errors(line)
            panel.fill_between(
                line[:, driver], values - reach, values + reach, color=BLUE, alpha=0.2, linewidth=0
            )
            panel.plot(line[:, driver], values, linewidth=1)
            if run.outputs.has(COMPARISON):
                table = run.outputs.table(COMPARISON)
                points = run.outputs.table(POINTS)
                other_moves = np.delete(points.to_numpy() - proxy.domain.base, driver, axis=1)
                alone = (other_moves == 0).all(axis=1)
                panel.errorbar(
                    points[name][alone],
                    table["actual"][alone],
                    2 * table["std_error"][alone],
                    fmt=".",
                    color=ORANGE,
                )
            panel.set(xlabel=name, ylabel=label)
            amounts(panel.yaxis)
    return figure.svg


def _surface(proxy: Polynomial, pair: tuple[int, int]) -> tuple[Floats, Floats, Floats]:
    across, up = np.meshgrid(*(proxy.domain.line(driver, _GRID)[:, driver] for driver in pair))
    points = np.tile(proxy.domain.base, (across.size, 1))
    points[:, pair] = np.column_stack([across.ravel(), up.ravel()])
    return across, up, proxy(points).reshape(across.shape)


def surfaces(run: RunView) -> Markup:
    """For the pairs of drivers that interact most."""
    proxy, label = _first(run)
    grids = {pair: _surface(proxy, pair) for pair in combinations(_by_effect(proxy)[:6], 2)}
    joint = {
        p: np.ptp(z - z.mean(axis=0) - z.mean(axis=1)[:, None]) for p, (_, _, z) in grids.items()
    }
    if not (pairs := sorted(joint, key=lambda pair: -joint[pair])[:_PAIRS]):
        return Markup()
    with chart("The proxy by pairs of drivers", len(pairs)) as figure:
        for pair, panel in zip(pairs, figure.panels, strict=True):
            panel.contourf(*grids[pair], levels=8, cmap="Blues", alpha=0.6)
            panel.clabel(
                panel.contour(
                    *grids[pair], levels=8, colors="black", linewidths=0.4, linestyles="solid"
                ),
                fmt=short,
                fontsize=7,
            )
            panel.set(
                title=label, xlabel=proxy.domain.names[pair[0]], ylabel=proxy.domain.names[pair[1]]
            )
    return figure.svg


def validation(run: RunView) -> Markup:
    table = run.outputs.table(COMPARISON)
    _, label = _first(run)
    with chart("Proxy against full valuations", 2) as figure:
        against, deviations = figure.panels
        for group, rows in table.groupby("group", sort=False):
            rows = rows.iloc[:_DOTS]
            against.plot(rows["actual"], rows["proxy"], ".", label=group)
            deviations.errorbar(
                rows["actual"], rows["deviation"], 2 * rows["std_error"], fmt=".", linewidth=0.7
            )
        against.axline((table["actual"].iloc[0],) * 2, slope=1, color=GREY, linewidth=0.6)
        against.set(title="Proxy against actual", xlabel=f"Actual {label}", ylabel="Proxy")
        against.legend()
        deviations.axhline(0, color=GREY, linewidth=0.6)
        deviations.set(
            title="Deviation, with two standard errors",
            xlabel=f"Actual {label}",
            ylabel="Proxy less actual",
        )
        amounts(against.xaxis, against.yaxis, deviations.xaxis, deviations.yaxis)
    return figure.svg
