"""Scales of mortality improvement by age: plain tables, and XTbML."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.adapting import table_sheets
from ownfunds.tasks.formats.dav import is_dav
from ownfunds.tasks.formats.mortality import AGE, SEX, doubts_of_sex
from ownfunds.tasks.formats.policies import MEN, WOMEN
from ownfunds.tasks.formats.sheets import HEADER_WITHIN, Source
from ownfunds.tasks.formats.tables import Column, Table, read_table
from ownfunds.tasks.formats.xtbml import BY_AGE_ALONE, is_xml, read_xtbml_scale

_COLUMNS = (
    AGE,
    Column("rate", "rate", ("improvement", "improvement_rate")),
    Column("year", "text", ("calendar_year", "jahr"), optional=True, blank=""),
    SEX,
)
_CALENDAR_YEAR = re.compile(r"(?<!\d)(?:19|20|21)\d\d(?!\d)")


def read_scale(source: Source, sexes: Sequence[str]) -> Table:
    """Columns `age` (attained) and `rate`: the share by which q falls in each year.

    `sexes` are the codes of the lives for which the scale is used.
    """
    source = source.unpacked()
    if is_xml(source):
        table = read_xtbml_scale(source)
        for sex in sexes:
            table = _with_doubts_of_name(table, sex)
    else:
        _refuse_other_layouts(source)
        table = _of_one_year(_with_doubts_of_sexes(read_table(source, _COLUMNS), sexes))
    return table.noting(f"Mortality above age {table.frame['age'].max()} does not improve.")


def _refuse_other_layouts(source: Source) -> None:
    if is_dav(source):
        raise InputError(
            f"{source.name} is a file of DAV 2004 R. For its trends, set `order` to first, second "
            "or bestand."
        )
    for sheet in table_sheets(source):
        for line, cells in sheet.rows[:HEADER_WITHIN]:
            years = {year for cell in cells for year in _CALENDAR_YEAR.findall(str(cell))[:1]}
            if AGE.is_among(cells) and len(years) > 1:
                raise InputError(
                    f"{source.name}, row {line}: The columns are calendar years. {BY_AGE_ALONE}"
                )


def _with_doubts_of_sexes(table: Table, sexes: Sequence[str]) -> Table:
    warnings = (text for sex in sexes for text in doubts_of_sex(table, sex, "rate"))
    for text in dict.fromkeys(warnings):
        table = table.warning(text)
    return table


def _of_one_year(table: Table) -> Table:
    if "year" in table.frame:
        years = table.frame["year"]
        for row in years.index[years != years.iloc[0]][:1]:
            raise InputError(
                f"{table.name}, row {row}, year: The rates differ by calendar year. {BY_AGE_ALONE}"
            )
    return replace(table, frame=table.frame[["age", "rate"]])


def _with_doubts_of_name(table: Table, sex: str) -> Table:
    """Warns if an XTbML table's name says that it is for one sex, and others use it."""
    words = set(re.findall(r"\w+", table.how["table"].casefold().replace("males", "male")))
    named = [codes for word, codes in (("male", MEN), ("female", WOMEN)) if word in words]
    if len(named) != 1 or sex.casefold() in named[0] or sex.casefold() not in (*MEN, *WOMEN):
        return table
    return table.warning(
        f"{table.name} holds '{table.how['table']}', but is used for '{sex}'. "
        "Give each sex its own scale."
    )
