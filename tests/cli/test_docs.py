"""The manual's examples work.

`python` and `sh` blocks are run in order, page by page. The commands in `console` blocks, which
are slow or need other files, are only parsed. A `toml` block that is a study must be valid.
"""

import re
import shlex
from dataclasses import fields
from pathlib import Path

import pytest
import typer

from mlitr_core.cli.main import commands
from mlitr_core.findings import CATALOGUE
from mlitr_core.reading.options import ReadOptions
from mlitr_core.simulation.hcc import draw_hcc, hcc_study
from mlitr_core.study.definition import Study, parse_study
from mlitr_core.study.outcome_keys import StudyOutcome
from tests.browser.server import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def command_lines(block):
    lines = (line.removeprefix("$ ") for line in block.replace("\\\n", " ").splitlines())
    return [line for line in lines if re.match(r"mlitr +\w", line)]


@each_page
def test_the_examples_work(page, run, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    draw_hcc(300).to_csv("cohort.csv", index=False)
    draw_hcc(300).head(5).to_csv("patients.csv", index=False)
    Path("study.toml").write_text(hcc_study().to_toml(), encoding="utf-8")
    names = {}
    for language, block in blocks(page):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "toml" and re.search(r"^covariates *=", block, re.M):
            parse_study(block)
        elif language in ("sh", "console"):
            for line in command_lines(block):
                _, name, *arguments = shlex.split(line, comments=True)
                if language == "sh" and name != "app":
                    result = run(line)
                    assert result.status == 0, f"{line}\n{result.err}"
                else:
                    typer.main.get_command(commands).commands[name].make_context(name, arguments)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def links(page):
    """The file and the anchor of each link within the repository."""
    targets = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in targets]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_files_and_headings_that_exist(page):
    assert [file for file, _ in links(page) if not file.exists()] == []
    assert [(file.name, at) for file, at in links(page) if at and at not in anchors(file)] == []


def test_the_readme_leads_to_every_page():
    readme, *manual = PAGES
    assert {page.resolve() for page in manual} <= {file for file, _ in links(readme)}


def test_the_study_file_page_names_every_key():
    text = (ROOT / "docs" / "study-file.md").read_text(encoding="utf-8")
    keys = [*Study.model_fields, *StudyOutcome.model_fields, *(f.name for f in fields(ReadOptions))]
    assert [key for key in keys if not re.search(rf"(`|^|\[){key}(`| =|[].])", text, re.M)] == []


def test_the_findings_page_follows_the_catalogue():
    """Each code is under its severity and in its place, with a dagger if it bears on everyone."""
    listed = [
        (code, section.partition("\n")[0].lower(), bool(dagger))
        for section in prose(ROOT / "docs" / "findings.md").split("\n## ")
        for code, dagger in re.findall(r"^\| `([a-z-]+)`( \N{DAGGER})?", section, re.M)
    ]
    assert listed == [(code, e["severity"], "bears_on_all" in e) for code, e in CATALOGUE.items()]


def test_the_commands_page_names_every_flag():
    text = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    group = typer.main.get_command(commands)
    flags = {flag for each in group.commands.values() for p in each.params for flag in p.opts}
    assert [flag for flag in flags if flag.startswith("--") and flag not in text] == []
