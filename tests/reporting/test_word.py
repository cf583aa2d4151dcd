"""The Word file has the report's blocks, and its figures if there is a browser to draw them."""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace

import psutil
import pytest
from docx import Document

import mlitr_core as mlitr
from mlitr_core.cli.main import main
from mlitr_core.reporting.documents import pictures
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.reporting.documents.word import render_word
from mlitr_core.simulation.examples import EXAMPLES
from mlitr_core.simulation.hcc import draw_hcc
from mlitr_core.study.definition import make_study
from tests.advice.cohorts import liver, trial

needs_browser = pytest.mark.skipif(
    not (pictures.browsers() or os.environ.get("MLITR_REQUIRE_BROWSER")), reason="no browser"
)
needs_shell = pytest.mark.skipif(sys.platform == "win32", reason="a script stands in for a browser")


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    """The folder for temporary files, and the user's home."""
    folder = tmp_path_factory.mktemp("t")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    for name in ("HOME", "TMPDIR"):
        monkeypatch.setenv(name, str(folder))
    return folder


@pytest.fixture
def browser_that(tmp_path, monkeypatch):
    def does(lines):
        script = tmp_path / "browser"
        script.write_text(f"#!/bin/sh\ncd {tmp_path}\n{lines}\n")
        script.chmod(0o700)
        monkeypatch.setenv("MLITR_CHROMIUM", str(script))

    return does


def styled(document, style):
    own = (
        each._p.xpath(".//w:t/text()") for each in document.paragraphs if each.style.name == style
    )
    return list(map("".join, own))


def test_without_a_browser_each_figure_is_named_and_its_numbers_stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("MLITR_CHROMIUM", str(tmp_path / "absent"))
    mlitr.save(replace(liver(), name="Liver\x01"), tmp_path / "liver.mlitr")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["report", str(tmp_path / "liver.mlitr"), "-o", str(tmp_path / "liver.docx")])
    document, report = Document(tmp_path / "liver.docx"), compose_report(liver())
    shown = [own for own in report.blocks if own.kind in ("table", "figure")]
    assert styled(document, "Caption") == [f"{own.label}. {own.text}" for own in shown]
    assert styled(document, "Heading 1") == ["Abstract", *report.paper, *report.supplement]
    assert len(document.inline_shapes) == 0
    assert sum(map(bool, styled(document, "Figure"))) == sum(bool(own.drawing) for own in shown)
    for table, block in zip(document.tables, (own for own in shown if own.rows), strict=True):
        cells = [[cell.text.replace("\n", " ") for cell in row.cells] for row in table.rows]
        heads, *rows = cells[bool(block.spans) :]
        assert heads == block.items
        assert rows == [row if any(row[1:]) else [row[0]] * len(row) for row in block.rows]
    said = " ".join(styled(document, "Normal"))
    assert all(own.text in said for own in report.blocks if own.kind == "text")
    assert not re.search(r"S0\d{3}\b", document.element.xml)


@pytest.mark.long
@needs_browser
def test_figures_are_embedded_at_print_quality_and_no_file_is_left(scratch):
    document, report = Document(io.BytesIO(render_word(trial()))), compose_report(trial())
    figures = [own for own in report.blocks if own.drawing]
    assert len(figures) >= 4
    for shape, block in zip(document.inline_shapes, figures, strict=True):
        image = document.part.related_parts[shape._inline.xpath(".//a:blip/@r:embed")[0]].image
        assert image.px_width / shape.width.inches >= 300
        assert shape._inline.docPr.get("descr").startswith(block.text)
    assert len({part.sha1 for part in document.part.package.image_parts}) == len(figures)
    fields = document.element.xpath(".//w:fldSimple/@w:instr")
    assert len(fields) == len(styled(document, "Caption"))
    assert "PAGE" in document.sections[0].footer._element.xml
    assert list(scratch.iterdir()) == []


@needs_shell
@pytest.mark.parametrize("user", [0, 1000])
def test_the_sandbox_is_given_up_only_by_root(user, browser_that, tmp_path, monkeypatch, scratch):
    monkeypatch.setattr(os, "geteuid", lambda: user)
    browser_that('echo "$@" > flags; exit 1')
    with pytest.raises(pictures.NotDrawnError):
        pictures.pictures(["{}"])
    assert ("--no-sandbox" in (tmp_path / "flags").read_text()) == (user == 0)
    assert list(scratch.iterdir()) == []


@pytest.mark.long
@needs_shell
def test_a_browser_that_hangs_is_stopped_with_its_helpers(browser_that, tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "SECONDS", 1)
    browser_that("sleep 600 & echo $! > helper; wait")
    with pytest.raises(pictures.NotDrawnError):
        pictures.pictures(["{}"])
    helper = int((tmp_path / "helper").read_text())
    assert not psutil.pid_exists(helper) or psutil.Process(helper).status() == psutil.STATUS_ZOMBIE


@needs_shell
def test_a_browser_that_lingers_after_printing_is_not_waited_for(browser_that):
    browser_that("echo '<p>data:image/png;base64,QUJD</p></html>'; exec sleep 600")
    assert pictures.pictures(["{}"]) == [b"ABC"]


@pytest.mark.long
@needs_browser
@pytest.mark.skipif(not (shutil.which("soffice") and shutil.which("pdftotext")), reason="no office")
def test_the_fullest_paper_is_within_eight_pages(tmp_path):
    table, study = EXAMPLES["hcc"].load()
    study = make_study(study.stated_keys() | {"subgroups": ["Sex", "Cause of liver disease"]})
    analysis = mlitr.fit(table, study, robustness=True, folds=2, repeats=1, jobs=1)
    other = draw_hcc(400, seed=1, milan=True, trade_off=True).assign(Patient=range(400))
    analysis = analysis.with_validation(mlitr.validate(analysis, other, jobs=1))
    (tmp_path / "a.docx").write_bytes(render_word(analysis))
    profile = f"-env:UserInstallation={(tmp_path / 'office').as_uri()}"
    run = {"cwd": tmp_path, "check": True, "capture_output": True, "text": True}
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "pdf", "a.docx"], **run)
    pages = subprocess.run(["pdftotext", "a.pdf", "-"], **run).stdout.split("\f")
    assert 4 <= [page.startswith("Supplement") for page in pages].index(True) <= 8
