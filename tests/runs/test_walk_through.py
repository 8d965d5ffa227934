"""The manual's quarter end, command by command, and what it hands to a reviewer."""

import json
import re
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from ownfunds import flows

from support import SMALL, edit, stored

PAGE = Path(__file__).parents[2] / "docs/quarter-end.md"


def test_the_manuals_commands_run(project, first, cli):
    for line in re.findall(r"^ownfunds (.*)", PAGE.read_text(), re.M):
        status, _, error = cli(*shlex.split(line))
        assert status == 0, (line, error)
        if line.startswith("init"):
            Path("q4/config.yaml").write_text(SMALL)
    zipfile.ZipFile("q4.zip").extractall("unzipped")
    assert flows.trace("latest", "scr", workspace="unzipped")

    book = openpyxl.load_workbook("report.xlsx")
    assert dict(book["Results"].values)["scr"] == pytest.approx(first["results"]["scr"], rel=1e-15)
    capital = next(sheet for sheet in book if sheet.title.endswith(" Capital"))
    assert {row[0]: row[1] for row in capital.values}["SCR"] == first["results"]["scr"]

    ids = pd.read_csv("policies.csv", skiprows=1, dtype=str)["id"]
    parts = [flows.cash_flows("latest", f"{n}.csv", policy=n, scenario=7)["bel"] for n in ids]
    assert sum(parts) == pytest.approx(
        pd.read_parquet(stored("workspace", first, "project", "base.parquet"))["bel"][6]
    )
    assert pd.read_csv("policy.csv").eval(
        "(claims + expenses - charges_kept) * `EUR.deflator`"
    ).sum() == pytest.approx(parts[0])


def test_the_report_shows_the_change_since_the_approved_run(project, first):
    flows.approve("latest", reason="Test")
    assert flows.status("config.yaml")["stale"] == []
    shutil.copy("config.yaml", "next.yaml")
    edit("next.yaml", "draws: 8192", "draws: 8192, level: 0.99")
    run = flows.run("next.yaml")
    change = f"{run['results']['scr'] - first['results']['scr']:,.0f}".replace("-", "\u2212")
    assert re.search(
        f"approved run {first['run']}.*{change}", Path(run["report"]).read_text(), re.S
    )
    flows.approve(run["run"], reason="Test")
    assert flows.verify(run["run"], recompute=True)["recomputed"]["verdict"] == "identical"


PROBE = """<script>onload = () => document.title = JSON.stringify({
  loaded: performance.getEntriesByType("resource").length,
  overflow: document.documentElement.scrollWidth - innerWidth,
  summary: document.querySelector(".gates").getBoundingClientRect().bottom,
  lowest_plot: Math.min(...[...document.querySelectorAll("svg[role]")].map(s => s.clientHeight)),
})</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed.")
def test_the_report_in_a_browser(first, tmp_path):
    # Without the page's own policy, which would stop the probe and hide what the page asks for.
    page = re.sub(r"<meta http-equiv[^>]*>", "", Path(first["report"]).read_text("utf-8"))
    (tmp_path / "page.html").write_text(page + PROBE, "utf-8")
    options = [
        "--headless",
        "--no-sandbox",
        "--disable-background-networking",
        "--window-size=1280,800",
    ]
    options += [
        f"--user-data-dir={tmp_path}",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--dump-dom",
    ]
    command = [
        "chromium",
        *options,
        f"--print-to-pdf={tmp_path / 'a.pdf'}",
        (tmp_path / "page.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(re.search("<title>(.*?)</title>", shown)[1])
    assert seen["loaded"] == 0 and seen["overflow"] <= 0
    assert seen["summary"] < 700 and seen["lowest_plot"] > 200
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
