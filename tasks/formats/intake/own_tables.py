"""The tables of a model that is the user's Python."""

import pandas as pd

from ownfunds.configs.base import TableFile
from ownfunds.tasks.audit.folders import python_files
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.audit.sources import section_of_code
from ownfunds.tasks.formats.intake.reader import Intake
from ownfunds.tasks.formats.tables import read_any


def read_own_table(intake: Intake, section: str, name: str, file: TableFile) -> pd.DataFrame:
    """`section` is the model's, such as `book`."""
    code = _source_text(intake, section)
    return intake.read(f"{section}.tables.{name}", file, read_any, code).frame


def _source_text(intake: Intake, section: str) -> str:
    """All of a model's Python, which shows the columns that it asks for."""
    texts = list[bytes]()
    for key, name in intake.files.items():
        if section_of_code(key) == section:
            texts += python_files(intake.context.content(f"{SOURCE}/{key}"), name).values()
    return b"\n".join(texts).decode(errors="replace")
