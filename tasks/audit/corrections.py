"""Wrong results that a version has corrected. docs/upgrading.md has a row for each."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ownfunds.tasks.audit.conditions import (
    Settings,
    driver_kinds,
    has_lapsing_withdrawals,
    has_options,
    has_section,
    is_adjusted,
    is_fund,
    is_swiss,
    plans_past_amendment,
    took_amendment,
    took_smoothing_point,
)

_MARGIN = ("risk_margin", "own_funds", "solvency_ratio", "chance_below_100")
_PLANNING = ("chance_below_100", "cte*")
_STRESSED = ("proxy_mean_deviation", "scr", "scr_nested", *_MARGIN, "cte*")


class Reread(NamedTuple):
    """An input file that now gives another table, or is now refused."""

    key: str
    how: Mapping[str, Any]  # it was read at the time
    other_rows: bool  # whether the number of rows has changed
    refusal: str = ""  # the message, if it is now refused


@dataclass(frozen=True)
class Correction:
    version: str  # the first that is right
    step: str  # the first that it affects
    runs: str  # which runs it can affect
    wrong: str
    settings: Callable[[Settings], bool] = lambda _: True  # `runs`, as far as the settings tell
    file: Callable[[Reread], bool] | None = None  # `runs`, as far as an input file tells
    moves: tuple[str, ...] = ("*",)  # patterns of the headline figures that it can change
    shows_in: str = "*"  # a pattern of the step's outputs and figures, of which one must change
    refuses: bool = False  # whether the step may now refuse what it took


def _is_workbook(file: Reread) -> bool:
    return file.how.get("format") == "excel"


def _may_have_defaulted(file: Reread) -> bool:
    if file.refusal and "looks like it" not in file.refusal and "two columns" not in file.refusal:
        return False
    return _is_workbook(file) or bool(file.how.get("ignored_columns"))


def _may_have_had_prices(file: Reread) -> bool:
    ignored = " ".join(file.how.get("ignored_columns", ()))
    return file.key == "book.assets" and bool(re.search("(?i)value|price|wert|kurs|freq", ignored))


CORRECTIONS = (
    Correction(
        "0.4.0",
        "inputs",
        "Variable annuities whose ages or durations have fractions, or come from months or dates",
        "Both were rounded down to whole years, so guarantees were valued up to a year too long",
        settings=lambda s: s.get("book.model") == "variable-annuity",
        file=lambda file: file.key in ("book.policies", "orsa.new_business"),
    ),
    Correction(
        "0.4.0",
        "inputs",
        "A file of assets with market values, prices or coupon frequencies",
        "Those columns were not read, so bonds were valued as risk-free",
        file=_may_have_had_prices,
        refuses=True,
    ),
    Correction(
        "0.4.0",
        "calibrate",
        "A volatility adjustment, in an economy with `real_rates`",
        "The real curve did not take it, so it raised expected inflation",
        settings=lambda s: is_adjusted(s) and any(".real_rates." in key for key in s),
    ),
    Correction(
        "0.4.0",
        "project",
        "A book with `assets`, and a volatility adjustment",
        "The adjustment discounted the assets too",
        settings=lambda s: is_adjusted(s) and has_section(s, "book.assets"),
    ),
    Correction(
        "0.4.0",
        "project",
        "Variable annuities with `assets`",
        "Puts had the scenarios' sampling error, and all holdings had the proxy's error",
        settings=lambda s: not is_fund(s) and has_section(s, "book.assets"),
        moves=("assets", "pvfp", *_STRESSED),
    ),
    Correction(
        "0.4.0",
        "scr",
        "A volatility adjustment, with a risk margin",
        "The risk margin took the adjustment",
        settings=is_adjusted,
        moves=_MARGIN,
    ),
    Correction(
        "0.3.0",
        "inputs",
        "A workbook with `%` in a header, over cells that are formatted as percent",
        "The values were divided by 100 twice",
        file=_is_workbook,
    ),
    Correction(
        "0.3.0",
        "inputs",
        "A table with merged cells, or with an optional column under another name, such as `Ccy`",
        "Those cells took the column's default, so foreign bonds could count as domestic",
        file=_may_have_defaulted,
        refuses=True,
    ),
    Correction(
        "0.3.0",
        "inputs",
        "A table with error cells such as `#N/A`, or with formulas that have no stored value",
        "They counted as empty, and so as 0 or as no quote. They are now refused",
        file=lambda file: "is no value" in file.refusal,
        moves=(),
        refuses=True,
    ),
    Correction(
        "0.3.0",
        "inputs",
        "A table with rows of totals or other summaries",
        "Those rows counted as data",
        file=lambda file: (
            (file.other_rows and file.how.get("format") != "xtbml")
            or "equals the sums" in file.refusal
        ),
        refuses=True,
    ),
    Correction(
        "0.3.0",
        "inputs",
        "A select table in XTbML that is laid out by attained age, without `select_by`",
        "Its rows were read by age at entry, except in table 2360",
        settings=lambda s: any(
            key.startswith("book.mortality.")
            and key.endswith(".file")
            and f"{key.removesuffix('.file')}.select_by" not in s
            for key in s
        ),
        file=lambda file: file.how.get("select_by") == "entry-age",
        refuses=True,
    ),
    Correction(
        "0.3.0",
        "inputs",
        "A grid of swaption volatilities whose corner cell starts with `Swaption` or `Tenor`",
        "Expiries and tenors could be transposed",
        file=lambda file: file.key.endswith(".swaptions"),
        refuses=True,
    ),
    Correction(
        "0.3.0",
        "inputs",
        "A table whose last row was cut off",
        "Its missing cells counted as empty, and so as 0. It is now refused",
        file=lambda file: "cut off" in file.refusal,
        moves=(),
        refuses=True,
    ),
    Correction(
        "0.3.0",
        "inputs",
        "A curve whose rates are all within 0.1% of zero, out to 20 years or more",
        "It had probably been divided by 100 twice. It is refused until `unit: decimal` is set",
        file=lambda file: "divided by 100 twice" in file.refusal,
        moves=(),
        refuses=True,
    ),
    Correction(
        "0.3.0",
        "calibrate",
        "A Swiss run dated 30 January 2027 or later, with an `extrapolation` without `method`",
        "The curve took the EU's extrapolation of 2027",
        settings=lambda s: is_swiss(s) and took_smoothing_point(s),
    ),
    Correction(
        "0.3.0",
        "scenarios",
        "A scenario file with rows of totals or other summaries",
        "Those rows could count as scenarios",
        settings=lambda s: has_section(s, "scenarios.file"),
        refuses=True,
    ),
    Correction(
        "0.3.0",
        "project",
        "Variable annuities with a `withdrawal` or an `income` guarantee, and lapses",
        "Annuitants with an empty fund went on lapsing, so withdrawal claims were too low",
        settings=has_lapsing_withdrawals,
    ),
    Correction(
        "0.3.0",
        "project",
        "A participating fund with a driver that moves a curve",
        "The smoothed rate took a shock whole. It is now smoothed from its value before the shock",
        settings=lambda s: (
            is_fund(s) and bool(driver_kinds(s) & {"curve-shift", "curve-component"})
        ),
        moves=_STRESSED,
    ),
    Correction(
        "0.3.0",
        "leakage",
        "A model that reports leakage",
        "The leakage gate's tolerance was too wide, so the control variate could hide a real leak",
        shows_in="applied",
    ),
    Correction(
        "0.3.0",
        "scr",
        "A Swiss run dated 30 January 2027 or later, without `risk_margin.rule`",
        "The risk margin took the EU's cost of capital of 2027",
        settings=lambda s: is_swiss(s) and took_amendment(s),
        moves=_MARGIN,
    ),
    Correction(
        "0.3.0",
        "orsa",
        "An earlier Swiss run with `orsa` years from 30 January 2027, without `risk_margin.rule`",
        "Those years' risk margins took the EU's cost of capital of 2027",
        settings=lambda s: is_swiss(s) and plans_past_amendment(s),
        moves=("chance_below_100",),
    ),
    Correction(
        "0.3.0",
        "orsa",
        "A participating fund with `orsa.new_business`",
        "New business started from that year's spot rate, and not from its path's smoothed rate",
        settings=lambda s: is_fund(s) and has_section(s, "orsa.new_business"),
        moves=_PLANNING,
    ),
    Correction(
        "0.1.0",
        "scenarios",
        "A scenario file with a domestic `fx`, a rounded small `fx`, or `%` signs under `unit`",
        "Those columns were misread",
        settings=lambda s: has_section(s, "scenarios.file"),
        refuses=True,
    ),
    Correction(
        "0.1.0",
        "project",
        "A sorted or stratified scenario file",
        "The nested run and the risk margin took uneven parts of its scenarios",
        settings=lambda s: has_section(s, "scenarios.file"),
        moves=("scr_nested", *_MARGIN),
    ),
    Correction(
        "0.1.0",
        "project",
        "A Python model whose `default` for a driver is not its `base`",
        "The base valuation took the default",
        settings=lambda s: s.get("book.model") == "python" and has_section(s, "risk_drivers"),
    ),
    Correction(
        "0.1.0",
        "project",
        "`horizon_months`, with an index calibrated to `options`",
        "After the horizon, the index did not go on at its forward volatilities",
        settings=lambda s: "capital.horizon_months" in s and has_options(s),
        moves=_STRESSED,
    ),
    Correction(
        "0.1.0",
        "project",
        "A fund's `alternatives` with another `allocation`",
        "Their SCRs were those of today's holdings. The allocation is now bought before the shock",
        settings=lambda s: has_section(s, "book.alternatives"),
        moves=(),
    ),
    Correction(
        "0.1.0",
        "leakage",
        "Your own model whose `own_funds` move apart from its BEL, with capital on the BEL",
        "The SCR missed that move. It is refused until `own_funds` is a target, or "
        "`capital.target` is set",
        settings=lambda s: s.get("book.model") in ("python", "external"),
        moves=(),
        refuses=True,
    ),
    Correction(
        "0.1.0",
        "scr",
        "A fund that starts empty, without `risk_margin.run_off`",
        "The risk margin had no run-off to follow. It and the ratio are now left out",
        settings=lambda s: is_fund(s) and "capital.risk_margin.run_off" not in s,
        moves=_MARGIN,
    ),
    Correction(
        "0.1.0",
        "nested",
        "`nested.mode: quantile`",
        "`scr_nested` left out the scatter of the proxy's errors",
        settings=lambda s: s.get("nested.mode") == "quantile",
    ),
    Correction(
        "0.1.0",
        "nested",
        "`nested.outer` with a `draws_file`",
        "The draws were not sampled over the whole file",
        settings=lambda s: "nested.outer" in s and has_section(s, "capital.draws_file"),
    ),
    Correction(
        "0.1.0",
        "orsa",
        "An earlier run with `orsa` years from 30 January 2027, without `risk_margin.rule`",
        "Those years' risk margins kept the rule of the valuation date",
        settings=plans_past_amendment,
        moves=("chance_below_100",),
    ),
    Correction(
        "0.1.0",
        "orsa",
        "`orsa`, with an index calibrated to `options`",
        "In later years, the index did not go on at its forward volatilities",
        settings=has_options,
        moves=_PLANNING,
    ),
)
