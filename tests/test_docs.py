"""The manual names everything public, and its configurations are valid."""

import re
from pathlib import Path

import pytest
import typer.main
import yaml

from ownfunds import flows
from ownfunds.configs.base import Section
from ownfunds.configs.files import FileConfig
from ownfunds.configs.rebase import Targets
from ownfunds.configs.schema import Config
from ownfunds.core.risk.kinds import KINDS
from ownfunds.flows.api.examples import example_config
from ownfunds.flows.cli.app import app
from ownfunds.tasks.formats.config_file import parse_config

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}


def sections(parent=Section):
    for child in parent.__subclasses__():
        if child.__module__.startswith("ownfunds.configs"):
            yield from (child, *sections(child))


def commands(group, lead=""):
    for name, command in group.commands.items():
        yield from (
            commands(command, f"{name} ")
            if hasattr(command, "commands")
            else [(lead + name, command)]
        )


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", PAGES[ROOT / "docs" / page], re.S)[1]


def test_every_command_option_and_function_is_listed():
    rows = PAGES[ROOT / "docs/commands.md"].splitlines()
    for name, command in commands(typer.main.get_command(app)):
        own = " ".join(row for row in rows if re.match(rf"\| (`\w+`, )?`{name}\b", row))
        flags = [
            (p.secondary_opts or p.opts)[0] for p in command.params if p.opts[0].startswith("--")
        ]
        assert own, name
        assert {flag for flag in flags if flag not in own} <= {"--json", "--workspace"}, name
    assert [name for name in flows.__all__ if f"`{name}`" not in "".join(rows)] == []
    assert all(callable(getattr(flows, name)) for name in flows.__all__)


def test_every_configuration_key_is_documented():
    words = set(re.findall(r"[\w-]+", " ".join(PAGES.values())))
    assert {
        *KINDS,
        *(key for section in sections() for key in section.model_fields),
    } - words == set()


def test_the_manuals_configurations_are_valid():
    assert isinstance(parse_config(block("own-model.md", "yaml").encode(), ""), FileConfig)
    assert (
        Targets(**yaml.safe_load(block("scenario-files.md", "yaml"))).economies["EUR"].curve.shift
        == 0.01
    )
    scheduled = example_config().read_text() + block("schedule.md", "yaml")
    assert isinstance(parse_config(scheduled.encode(), ""), Config)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.is_file()
        headings = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.M)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]
