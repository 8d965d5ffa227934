"""A proxy as an Excel workbook: type driver values, and formulas give the result."""

import io
from typing import Any

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from ownfunds.core.proxy.legendre import legendre_table, to_unit
from ownfunds.core.proxy.polynomial import Domain, Polynomial

_FIRST = 3  # row of the first driver, on the sheets Proxy and Basis alike


def proxy_workbook(targets: dict[str, Polynomial]) -> bytes:
    """Each formula also holds its value at the base, for viewers that do not calculate."""
    data = io.BytesIO()
    domain = next(iter(targets.values())).domain
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(data, options) as book:
        bold = book.add_format({"bold": True})
        front = book.add_worksheet("Proxy")
        basis = book.add_worksheet("Basis")
        _inputs(front, domain, bold, book.add_format({"bg_color": "#FFF2CC", "border": 1}))
        top = max(1, *(int(polynomial.degrees.max()) for polynomial in targets.values()))
        _basis(basis, domain, top, bold)
        row = _FIRST + len(domain.names) + 1
        front.write_row(row, 0, ["Result", "Value"], bold)
        amount = book.add_format({"bold": True, "num_format": "#,##0.0000"})
        for number, (name, polynomial) in enumerate(targets.items(), start=1):
            total = _terms(book.add_worksheet(f"Terms{number}"), name, polynomial, top, bold)
            front.write_string(row + number, 0, name)
            front.write_formula(row + number, 1, total, amount, polynomial.at_base)
    return data.getvalue()


def _inputs(sheet: Any, domain: Domain, bold: Any, entry: Any) -> None:
    sheet.set_column(0, 5, 20)
    sheet.write_string(0, 0, "Type the drivers' values in the yellow cells.")
    sheet.write_row(_FIRST - 1, 0, ["Driver", "Value", "Low", "High", "Base", "In range?"], bold)
    for driver, name in enumerate(domain.names):
        row = _FIRST + driver
        n = _FIRST + driver + 1
        sheet.write_string(row, 0, name)
        sheet.write_number(row, 1, domain.base[driver], entry)
        sheet.write_row(row, 2, [domain.low[driver], domain.high[driver], domain.base[driver]])
        sheet.write_formula(row, 5, f'=IF(OR(B{n}<C{n},B{n}>D{n}),"OUTSIDE","yes")', None, "yes")


def _basis(sheet: Any, domain: Domain, top: int, bold: Any) -> None:
    """Columns: the driver, u, u clipped to the range, each P(k) there, and each as terms use it."""
    degrees = range(top + 1)
    unit = to_unit(domain.base[None], domain.low, domain.high)
    header = [
        "Driver",
        "Scaled",
        "Held",
        *(f"P{k}" for k in degrees),
        *(f"Factor {k}" for k in degrees),
    ]
    sheet.set_column(0, 0, 20)
    sheet.write_string(0, 0, "Legendre polynomials of each driver, scaled to run from -1 to 1.")
    sheet.write_row(_FIRST - 1, 0, header, bold)
    for driver, values in enumerate(legendre_table(unit, top)[..., 0]):
        row = _FIRST + driver
        n = _FIRST + driver + 1
        scaled = f"=(2*Proxy!B{n}-Proxy!C{n}-Proxy!D{n})/(Proxy!D{n}-Proxy!C{n})"
        clipped = f"=MAX(-1,MIN(1,B{n}))" if domain.linear_outside else f"=B{n}"
        p = [xl_rowcol_to_cell(row, 3 + k) for k in degrees]
        series = [
            "=1",
            f"=C{n}",
            *(f"=({2 * k - 1}*C{n}*{p[k - 1]}-{k - 1}*{p[k - 2]})/{k}" for k in degrees[2:]),
        ]
        factors = [f"={p[k]}*(1+{k * (k + 1) // 2}*ABS(B{n}-C{n}))" for k in degrees]
        sheet.write_string(row, 0, domain.names[driver])
        cached = [unit[0, driver], unit[0, driver], *values, *values]
        for column, formula in enumerate([scaled, clipped, *series, *factors]):
            sheet.write_formula(row, column + 1, formula, None, float(cached[column]))


def _terms(sheet: Any, name: str, polynomial: Polynomial, top: int, bold: Any) -> str:
    """Returns the formula for their sum."""
    domain = polynomial.domain
    values = polynomial.terms(domain.base[None])[0] * polynomial.coefficients
    sheet.set_column(0, 1, 18)
    sheet.write_row(
        0, 0, [f"Term of {name}", "Coefficient", *(f"Degree in {n}" for n in domain.names)], bold
    )
    for row, degrees in enumerate(polynomial.degrees, start=1):
        cells = (
            xl_rowcol_to_cell(_FIRST + d, 4 + top + degrees[d], True, True)
            for d in np.flatnonzero(degrees)
        )
        formula = "*".join([f"=B{row + 1}", *(f"Basis!{cell}" for cell in cells)])
        sheet.write_formula(row, 0, formula, None, float(values[row - 1]))
        sheet.write_row(row, 1, [polynomial.coefficients[row - 1], *degrees.tolist()])
    return f"=SUM({sheet.get_name()}!A2:A{len(values) + 1})"
