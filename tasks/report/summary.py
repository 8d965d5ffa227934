"""The top of the report: what failed, the headline figures, and their change since approval."""

from collections.abc import Iterator, Mapping
from typing import Any

from ownfunds.tasks.report import gates
from ownfunds.tasks.report.blocks import Block, Card, Cards, Note, Notice, Paragraph, ReportSection
from ownfunds.tasks.report.tables import MIXED, Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, RATIO, TEXT, amount, percent
from ownfunds.tasks.report.view import RunView

HEADLINES = {
    "bel": ("Best estimate liability", AMOUNT),
    "assets": ("Assets", AMOUNT),
    "risk_margin": ("Risk margin", AMOUNT),
    "own_funds": ("Own funds", AMOUNT),
    "scr": ("SCR", AMOUNT),
    "mcr": ("MCR", AMOUNT),
    "solvency_ratio": ("Solvency ratio", RATIO.with_decimals(0)),
}


def section(run: RunView) -> ReportSection:
    date = run.config["valuation_date"]
    basis = Note(
        f"Valuation at {date}." if date else "",
        f"Amounts are in {run.currency}." if run.currency else "",
    )
    headlines = [] if gates.blocking(run) else list(_headlines(run))
    return ReportSection(None, [basis, *gates.notices(run), *headlines, gates.ticks(run)])


def _headlines(run: RunView) -> Iterator[Block]:
    capital = _company_cards(run) if "solvency" in run.figures else _capital_cards(run)
    yield from _breaches(run.results)
    yield Cards([*capital, *_value_cards(run.results), *_proxy_cards(run.results)])
    if run.approved:
        yield _since_approval(run.approved, run.results)
    else:
        yield Note("There is no approved run of this name, with other figures, to compare with.")
    if "scr" in run.results and "solvency" not in run.figures:
        yield _coverage(run)


def _breaches(results: Mapping[str, float]) -> Iterator[Notice]:
    for name, requirement in (("mcr_ratio", "MCR"), ("solvency_ratio", "SCR")):
        if results.get(name, 1) < 1:
            ratio = percent(results[name], 1)
            yield Notice(
                "warning", f"Own funds do not cover the {requirement}: the ratio is {ratio}."
            )


def _company_cards(run: RunView) -> Iterator[Card]:
    results = run.results
    if "solvency_ratio" in results:
        remark = f"eligible own funds of {amount(results['eligible_own_funds'])} over the SCR"
        yield Card("Solvency ratio", percent(results["solvency_ratio"], 0), remark)
    remark = "by the standard formula"
    if "scr_modelled" in results:
        remark = f"by the partial internal model; {amount(results['scr_standard'])} {remark}"
    yield Card("Solvency Capital Requirement", amount(results["scr"]), remark)
    remark = f"covered to {percent(results['mcr_ratio'], 0)}" if "mcr_ratio" in results else ""
    yield Card("Minimum Capital Requirement", amount(results["mcr"]), remark)


def _capital_cards(run: RunView) -> Iterator[Card]:
    results = run.results
    if "solvency_ratio" in results:
        remark = f"own funds of {amount(results['own_funds'])} over the SCR"
        if "assets" not in results:
            remark += "; no backing assets are given"
        yield Card("Solvency ratio", percent(results["solvency_ratio"], 0), remark)
    if "scr" in results:
        yield Card("Solvency Capital Requirement", amount(results["scr"]), _scr_remark(run))


def _scr_remark(run: RunView) -> str:
    capital = run.figures["scr"]
    measure = "value at risk" if capital["measure"] == "var" else "expected shortfall"
    horizon = f"after {run.horizon_months} months" if run.horizon_months else "one year"
    remark = f"{100 * capital['level']:g}% {measure}, {horizon}"
    if "scr_nested" in run.results:
        remark += f"; by nested simulation {amount(run.results['scr_nested'])}"
    remark += f"; standard error of the draws {amount(capital['sampling_error'])}"
    if capital["interval"]:
        low, high = capital["interval"]
        remark += f", and the fit's noise ±{amount((high - low) / 2)}"
    return remark


def _value_cards(results: Mapping[str, float]) -> Iterator[Card]:
    if "bel" not in results:
        return
    without = "; without unit-linked funds" if "unit_funds" in results else ""
    error = f"standard error {amount(results['bel_std_error'])}"
    if results["bel_std_error"] <= 1e-12 * abs(results["bel"]):
        error = "no sampling error"
    yield Card("Best estimate liability (BEL)", amount(results["bel"]), error + without)
    if "investments" in results:
        remark = "at market value, with reinsurance" + without
        yield Card("Investments", amount(results["investments"]), remark)
    elif "assets" in results:
        yield Card("Assets", amount(results["assets"]), "at market value" + without)
    elif "unit_funds" in results:
        remark = "which match the unit-linked liability"
        yield Card("Unit-linked funds", amount(results["unit_funds"]), remark)


def _proxy_cards(results: Mapping[str, float]) -> Iterator[Card]:
    is_validated = "proxy_mean_deviation" in results
    if "proxy_at_base" in results:
        remark = "" if is_validated else "not validated against full valuations"
        yield Card("Proxy at the base", amount(results["proxy_at_base"]), remark)
    if is_validated:
        deviation = percent(results["proxy_mean_deviation"])
        yield Card("Proxy's mean deviation", deviation, "of the base value, out of sample")


def _since_approval(approved: Mapping[str, Any], now: Mapping[str, float]) -> Table:
    since = f"Since the approved run {approved['run']}"
    if approved["valuation_date"]:
        since += f", at {approved['valuation_date']}"
    then = approved["results"]
    columns = [Column(since, TEXT), *(Column(label, MIXED) for label in ("Then", "Now", "Change"))]
    rows = [
        Row([label, then[name], now[name], now[name] - then[name]], unit)
        for name, (label, unit) in HEADLINES.items()
        if name in now and name in then
    ]
    return Table("since_approval", "Change since the approved run", columns, rows)


def _coverage(run: RunView) -> Paragraph:
    risks = ", ".join(run.figures["scr"]["standalone"])
    has_no_assets = "book" in run.config and "assets" not in run.results
    return Paragraph(
        f"The SCR covers these risks: {risks}.",
        "Risks not modelled are added by the square-root formula."
        if run.risks_not_modelled
        else "",
        "Unless they are all the company's risks, this is a partial model.",
        "The book holds no backing assets or hedges." if has_no_assets else "",
    )
