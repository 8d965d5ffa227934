"""The SCR by nested simulation, beside the proxy's and its challengers'."""

from collections.abc import Iterator, Sequence

from ownfunds.tasks.report import nested_plots
from ownfunds.tasks.report.blocks import Block, Paragraph, Plot, ReportSection
from ownfunds.tasks.report.tables import Cell, Column, Row, Table, Value
from ownfunds.tasks.report.units import AMOUNT, COUNT, NUMBER, RATIO, TEXT, amount, count, percent
from ownfunds.tasks.report.view import Figures, RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    if "simulated" in run.figures["nested"]:  # a kernel that fails its check simulates nothing
        yield ReportSection("Nested simulation", list(_blocks(run)))


def _blocks(run: RunView) -> Iterator[Block]:
    nested = run.figures["nested"]
    yield Paragraph(_method(nested, run), *_comparison(nested, run), *_caveats(run))
    yield Plot(nested_plots.distributions(run))
    yield _methods(nested)
    if nested["tail"]:
        yield Paragraph(*_tail_method(run))
        yield _tail(nested["tail"])


def _tail_method(run: RunView) -> Iterator[str]:
    yield (
        "A generalised Pareto distribution is fitted to the tail, with 95% intervals for the "
        "sampling of independent draws."
    )
    if not run.is_deterministic:
        yield "They leave out the inner noise, which grows as the paths get fewer."
    yield "The bold row is the one plotted; a good fit changes little with the threshold."


def _method(nested: Figures, run: RunView) -> str:
    draws = count(nested["draws"])
    refined = count(nested["refined_draws"])
    if nested["mode"] == "quantile":
        return (
            f"Of {draws} real-world draws, the model itself valued {refined} that decide the "
            "proxy's SCR. That cannot show a loss which the proxy misses altogether."
        )
    if run.is_deterministic:
        return f"The model itself valued {draws} real-world draws, each of them exactly."
    return (
        f"The model itself valued {draws} real-world draws, and the {refined} that decide the SCR "
        f"on all {nested['sets']} inner sets. Before that refinement the measure was "
        f"{amount(nested['unrefined'])}."
    )


def _comparison(nested: Figures, run: RunView) -> Iterator[str]:
    yield (
        f"On these draws it gives {amount(nested['simulated'])}, and the proxy "
        f"{amount(nested['proxy'])}: a gap of {percent(nested['gap'])}."
    )
    error = amount(nested["shared_error"])
    if nested["mode"] == "quantile":
        yield f"The inner scenarios and the choice of draws add a standard error of {error}."
    elif not run.is_deterministic:
        bias = amount(nested["inner_bias"])
        yield f"The inner scenarios add a standard error of {error} and a bias of about {bias}."
    yield (
        f"The draws add a standard error of up to {amount(nested['outer_error'])}, which the "
        "proxy shares."
    )


def _caveats(run: RunView) -> Iterator[str]:
    if run.risks_not_modelled:
        yield (
            "These figures leave out risks not modelled, with which the nested SCR is "
            f"{amount(run.results.get('scr_modelled_nested') or run.results['scr_nested'])}."
        )
    if "kernel_error" in run.figures["nested"]:
        yield (
            "The compiled model was first compared with its plain definition, from the worst draw "
            f"to the best, and was within {run.figures['nested']['kernel_error']:.0e}."
        )


def _methods(nested: Figures) -> Table:
    columns = {
        "name": Column("Method", TEXT),
        "scr": Column("SCR", AMOUNT),
        "gap": Column("Gap", RATIO),
        "tail_error": Column("Mean error in the tail", AMOUNT),
        "paths": Column("Paths", COUNT),
    }
    rows = [
        Row(["Nested", nested["simulated"], None, None, nested["paths"]], role="reference"),
        *(Row([method[key] for key in columns]) for method in nested["methods"]),
    ]
    return Table("nested_methods", "The SCR by each method", list(columns.values()), rows)


def _tail(tail: Figures) -> Table:
    columns = [
        Column("Threshold", AMOUNT),
        Column("Losses beyond", COUNT),
        Column("Fewest paths", COUNT),
        Column("Shape", NUMBER.with_decimals(2)),
        Column("Value at risk", AMOUNT),
        Column("Expected shortfall", AMOUNT),
        Column("Value at risk, from", AMOUNT),
        Column("Value at risk, to", AMOUNT),
        Column("Expected shortfall, from", AMOUNT),
        Column("Expected shortfall, to", AMOUNT),
    ]
    rows = [
        Row(_tail_fit(fit), role="reference" if fit["beyond"] == tail["beyond"] else "item")
        for fit in tail["thresholds"]
    ]
    return Table("nested_tail", "Pareto fits to the tail", columns, rows)


def _tail_fit(fit: Figures) -> Sequence[Value | Cell]:
    value_at_risk, *value_at_risk_interval = fit["var"]
    # A shape of 1 or more has no mean.
    shortfall, *shortfall_interval = fit.get("es") or (Cell("infinite", TEXT), None, None)
    basis = [fit[key] for key in ("threshold", "beyond", "fewest_paths", "shape")]
    return [*basis, value_at_risk, shortfall, *value_at_risk_interval, *shortfall_interval]
