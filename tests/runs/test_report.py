"""The report's tables and sections, and the workbook that is made of them."""

import io
import json
import re
import subprocess
import sys
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from ownfunds import flows
from ownfunds.configs.base import Section
from ownfunds.flows.pipeline import STEPS
from ownfunds.tasks.audit.files import json_bytes
from ownfunds.tasks.audit.store import Store
from ownfunds.tasks.engine.graph import Graph
from ownfunds.tasks.engine.runner import Runner, code_of
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step
from ownfunds.tasks.formats.config_file import stored_config
from ownfunds.tasks.report.blocks import Paragraph, ReportSection
from ownfunds.tasks.report.first_release import tables_in_page
from ownfunds.tasks.report.pages import page_of
from ownfunds.tasks.report.tables import MIXED, Cell, Column, Row, Table
from ownfunds.tasks.report.tables_file import read_tables, tables_document
from ownfunds.tasks.report.units import AMOUNT, CODE, COUNT, RATIO, TEXT
from ownfunds.tasks.report.workbook import report_workbook
from ownfunds.tasks.steps.report import step_after

from support import manifest_of, stored

RELEASED = Path(__file__).parents[1] / "released" / "1"
ITEMS = [Column("Item", TEXT), Column("Value", MIXED)]


def workbook_of(table):
    data = report_workbook({}, {"Tax": [table]}, datetime(2025, 12, 31))
    return openpyxl.load_workbook(io.BytesIO(data))


def rows_by_label(book, heading):
    (sheet,) = (sheet for sheet in book if sheet.title.partition(" ")[2] == heading)
    return {row[0]: row[1:] for row in sheet.values}


def report_on(run, steps, last):
    """The outputs of a report on `steps`, had the run stopped after the step `last`."""
    manifest = manifest_of(run)
    report = step_after(steps)
    order = dict.fromkeys(step.name for step in (*STEPS, *steps, report))
    graph = Graph([*steps, report], list(order))
    store = Store(Path(run["workspace"]))
    runner = Runner(store, stored_config(manifest), graph, manifest["sources"])
    for step in steps[: [step.name for step in steps].index(last) + 1]:
        runner.adopt(step, manifest["steps"].get(step.name) or runner.compute(step, lambda _: []))
    outputs = runner.compute(report, lambda _: [])["outputs"]
    return {name: runner.store.read(output, name) for name, output in outputs.items()}


@pytest.fixture
def run(project, first):
    """The first run, in a workspace that may be added to."""
    return first | {"workspace": "workspace"}


@pytest.fixture
def steps(first):
    return [step for step in STEPS if step.name in first["steps"]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (Row(["Tax"], AMOUNT), "row 1: It has 1 values for 2 columns"),
        (Row(["Tax", 1.5]), "1.5 under 'Value' has no unit"),
        (Row(["Tax", "1,234 (56)"], AMOUNT), "does not fit the unit 'amount'"),
        (Row([7, 1.5], AMOUNT), "7 under 'Item' does not fit the unit 'text'"),
    ],
)
def test_a_table_refuses_a_row_that_does_not_fit(row, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Table("tax", "Tax", ITEMS, [row])


def test_two_tables_cannot_share_a_name():
    table = Table("tax", "Tax", ITEMS, [])
    with pytest.raises(ValueError, match="named 'tax'"):
        tables_document({"Tax": [table], "More tax": [table]})


def test_units_give_the_formats_and_no_digit_is_lost():
    rows = [
        Row(["Rate", 0.1 + 0.2], RATIO),  # it needs all 17 digits
        Row(["Books", Cell(1200, COUNT)]),
        Row(["Unknown", float("nan")], AMOUNT),
        Row(["Tax", -1234.5678], AMOUNT, role="total"),
    ]
    table = Table("tax", "Tax", ITEMS, rows)
    (restored,) = read_tables(json.loads(json_bytes(tables_document({"Tax": [table]}))))["Tax"]
    cells = workbook_of(restored)["1 Tax"]["B"][1:]
    assert [(cell.value, cell.number_format, cell.font.bold) for cell in cells] == [
        (0.1 + 0.2, "0.00%", False),
        (1200, "#,##0", False),
        (None, "General", False),
        (-1234.5678, "#,##0", True),
    ]
    page = page_of([ReportSection("Tax", [table])], title="", heading="").decode()
    assert re.findall('<td class="number">(.*?)<', page) == ["30.00%", "1,200", "", "\u22121,235"]


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "007", "5%", "mailto:a", "<r><b>&</r>"])
def test_users_text_stays_text(text):
    table = Table("tax", text, [Column(text, TEXT), Column("Key", CODE)], [Row([text, text])])
    sheet = workbook_of(table)["1 Tax"]
    for cell in (sheet["A1"], sheet["A2"], sheet["B2"]):
        assert (cell.value, cell.data_type, cell.hyperlink) == (text, "s", None)
    page = page_of([ReportSection(text, [Paragraph(text), table])], title=text, heading=text)
    assert b"<b>" not in page


def test_the_workbook_has_the_manifests_figures_to_the_bit(run):
    assert flows.workbook("latest", "a.xlsx")["warnings"] == []
    book = openpyxl.load_workbook("a.xlsx")
    assert run["results"].items() <= dict(book["Results"].values).items()
    capital = run["figures"]["scr"]
    by_risk = rows_by_label(book, "Capital")
    assert by_risk["SCR"][0] == run["results"]["scr"]
    assert by_risk["equity"] == (
        capital["standalone"]["equity"],
        capital["contributions"]["equity"],
        capital["critical_scenario"]["equity"],
        "return, as a decimal",
    )
    assert rows_by_label(book, "Best estimate")["BEL"] == (run["results"]["bel"],)
    assert rows_by_label(book, "Gates")["leakage.mean"][1] == run["results"]["leakage"]
    deviations = run["figures"]["validate"]["sets"]["own"]
    assert rows_by_label(book, "Validation")["own"][3] == deviations["mean_to_base"]
    flows.workbook("latest", "b.xlsx")
    assert Path("a.xlsx").read_bytes() == Path("b.xlsx").read_bytes()


def test_every_table_of_the_page_is_in_the_workbook(run):
    flows.workbook("latest", "a.xlsx")
    sheets = openpyxl.load_workbook("a.xlsx").worksheets[1:]
    page = Path(run["report"]).read_text("utf-8")
    shown = tables_in_page(page)
    assert sum(map(len, shown.values())) == page.count("<table") > 8
    for sheet, (heading, tables) in zip(sheets, shown.items(), strict=True):
        assert sheet.title.endswith(heading)
        labels = []
        for table in tables:
            labels += [table.columns[0].label, *(row.values[0].value for row in table.rows), None]
        column = [cell.value for cell in sheet["A"]]
        # Each table after the first has its title below the empty row.
        untitled = [value for n, value in enumerate(column) if n == 0 or column[n - 1] is not None]
        assert untitled == labels[:-1]


def test_a_run_of_the_first_release_has_a_rounded_workbook(tmp_path, cli):
    zipfile.ZipFile(RELEASED / "pack.zip").extractall(tmp_path)
    status, _, error = cli("workbook", "latest", tmp_path / "a.xlsx", "--workspace", tmp_path)
    assert status == 0 and "rounded" in error
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    results = json.loads((RELEASED / "results.json").read_text())
    assert results.items() <= dict(book["Results"].values).items()
    assert rows_by_label(book, "Capital")["SCR"][0] == round(results["scr"])


def test_the_same_inputs_give_the_same_bytes(run, steps):
    outputs = report_on(run, steps, "scr")
    assert outputs == {
        name: stored("workspace", run, "report", name).read_bytes()
        for name in ("report.html", "tables.json")
    }


def test_the_page_is_drawn_wherever_a_run_stops(run, steps):
    headings = set()
    for step in steps:
        page = report_on(run, steps, step.name)["report.html"].decode()
        earlier, headings = headings, set(re.findall("<h2>(.*?)</h2>", page))
        assert earlier <= headings
        assert ("Capital" in headings) == (step.name == "scr")


def sections(run):
    """Of the step in the next test, which this module stands for."""
    table = Table("levy", "Levy", ITEMS, [Row(["Levy", run.figures["levy"]["due"]], AMOUNT)])
    yield ReportSection("Levy", [Paragraph("A levy is due."), table])


def test_a_new_step_brings_its_section_from_its_own_module(run, steps):
    def compute(_settings, _context):
        return Outcome({}, figures={"due": 1234.5})

    levy = Step("levy", lambda _: Section(), (), compute, report=ReportPart(__name__))
    outputs = report_on(run, [*steps, levy], "levy")
    page = outputs["report.html"].decode()
    assert page.index("<h2>Capital") < page.index("A levy is due.") < page.index("<h2>Inputs")
    (table,) = read_tables(json.loads(outputs["tables.json"]))["Levy"]
    assert table.cells(table.rows[0])[1] == Cell(1234.5, AMOUNT)


def test_sections_and_templates_are_in_the_reports_key_alone():
    files = {"tasks/report/sections/scr.py", "tasks/report/charts.py", "tasks/report/blocks.html"}
    assert files <= code_of(step_after(STEPS))[0].keys()
    assert [step.name for step in STEPS if files & code_of(step)[0].keys()] == []


def test_the_step_and_the_tables_import_no_drawing_library():
    script = (
        "import sys, ownfunds.tasks.steps.report, ownfunds.tasks.report.blocks;"
        "assert not {'matplotlib', 'jinja2'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-P", "-c", script], check=True)
