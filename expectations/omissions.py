"""Warnings of risks that the book has, and that its capital or its risk margin leaves out."""

from collections.abc import Mapping, Sequence

from ownfunds.expectations.suite import Suite, warning_suite

_COVERS = "The risk margin covers the life risks"


def rigid_bond_funds(driver: str | None) -> Suite:
    """`driver` is that of the bond funds, if there is one."""
    if driver is None:
        remedy = "Add a driver of the kind `bond-fund-return`, with `real_world: implied`."
    else:
        remedy = f"Give `{driver}` `real_world: implied`, or a correlation with a curve driver."
    return warning_suite(
        "bond_funds",
        "The bond funds move when rates do",
        "The policyholders' bond funds ignore a move in the curve, so the capital for rates is "
        "misstated.",
        remedy,
    )


def life_risks(losses: Mapping[str, float]) -> Suite:
    """`losses` are those of the risks that are left out, under their standard stresses."""
    listed = _listed([f"{risk} (about {_rounded(loss)})" for risk, loss in losses.items()])
    return warning_suite(
        "margin_risks",
        _COVERS,
        f"The risk margin leaves out the book's {listed}. Amounts are under standard stresses.",
        "Own funds are overstated: add an unhedgeable driver for each.",
    )


def no_risks() -> Suite:
    return warning_suite(
        "margin_risks",
        _COVERS,
        "Every driver can be hedged, so the risk margin is zero. If the book has lapse, mortality "
        "or expense risk, own funds are overstated.",
        "Add a driver for each such risk, and do not mark it as hedgeable.",
    )


def risks_not_modelled(names: Sequence[str]) -> Suite:
    return warning_suite(
        "margin_not_modelled",
        "The risk margin covers all of the SCR that cannot be hedged",
        f"The SCR includes {_listed(names)}, but the risk margin does not.",
        "Unless that can be hedged, own funds are overstated: allow for it outside the run.",
    )


def _rounded(amount: float) -> str:
    """To two significant digits."""
    return format(float(f"{amount:.2g}"), ",.15g")


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
