import base64
import html
import json
import re
from dataclasses import replace

import pytest
from docx import Document

import mlitr_core as mlitr
from mlitr_core.advice.overall.overview import TESTED_AND_FINAL
from mlitr_core.advice.rule.scarcity import with_cap
from mlitr_core.cli.main import main
from mlitr_core.findings import Audience, Cell
from mlitr_core.reporting.documents.report import compose_report, render_report
from tests.advice.cohorts import fit_trial, liver, no_gain, trial, trial_frame
from tests.codes import having


def content(analysis):
    """Everything but the plotting library, with the embedded CSV files decoded."""
    page = render_report(analysis).partition("<script>")[0]
    files = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', page)]
    return page + "".join(files)


def text(analysis):
    return html.unescape(content(analysis))


def test_the_report_gives_the_verdict_the_rule_the_cap_and_the_provenance():
    analysis = liver().with_rule(with_cap(liver().rule, liver().cohort, "Transplant", 0.2))
    report = text(analysis)
    for part in (
        analysis.verdict.text,
        "“Transplant” goes to the 180 of 900 patients",
        "This limit is applied",
        analysis.table.digest,
        analysis.study.to_toml(),
        f"mlitr {mlitr.__version__}",
    ):
        assert part in report
    assert report.count("<table>") == report.count('href="data:text/csv')


def test_no_figure_holds_a_point_for_each_patient():
    def longest(node):
        if isinstance(node, dict) and "bdata" in node:
            count = len(base64.b64decode(node["bdata"])) // int(node["dtype"][1])
            return count // int(node.get("shape", "1").split(",")[0])
        if isinstance(node, dict):
            return max(map(longest, node.values()), default=0)
        return max([len(node), *map(longest, node)]) if isinstance(node, list) else 0

    figures = re.findall(r'data-figure="([^"]*)"', content(liver()))
    assert len(figures) >= 6
    assert max(longest(json.loads(html.unescape(each))["data"]) for each in figures) < 100
    assert not re.search(
        r"S0\d{3}\b", re.sub(r'(base64,|bdata&#34;:&#34;)[^"&]*', "", content(liver()))
    )


def test_rare_categories_and_stray_cells_are_not_named():
    frame = trial_frame().astype({"z": object})
    frame.loc[3, "stage"], frame.loc[4, "z"] = "Erdheim-Chester", "ask Mrs Okafor"
    analysis = fit_trial(frame)
    [stray] = having(analysis, "text-among-numbers")
    assert (stray.columns, stray.values["cells"]) == (["z"], (Cell("ask Mrs Okafor"),))
    report = text(analysis)
    assert "Erdheim" not in report
    assert "Okafor" not in report
    assert "stage: (rare categories)" in report
    assert '"z"' in stray.text(Audience.DOCUMENT)
    assert stray.text(Audience.DOCUMENT) in report


def test_names_that_look_like_markup_stay_text():
    arms = ("<img src=x onerror=alert(1)>", "</script>", "=1+1")
    frame = trial_frame(arms=arms).rename(columns={"x": "<b>x</b>"})
    page = render_report(fit_trial(frame, covariates=("<b>x</b>", "z"))).partition("<script>")[0]
    assert "&lt;img src=x" in page
    assert not re.search("<img|</script|<b>x", page)


def test_the_methods_paragraph_follows_the_settings():
    analysis = trial()
    settings = {"methods": ["match-gw1-gps"], "protocol": "paper", "folds": 3, "repeats": 1}
    settings |= {"seed": 7, "kernel": "linear", "neighbours": 2, "penalties": [0.1], "jobs": 1}
    paper = mlitr.compare(analysis.table, analysis.study, **settings)
    report = text(replace(analysis, results=replace(analysis.results, comparison=paper)))
    for part in (
        "3-fold cross-validation (seed 7)",
        "linear kernel",
        "nearest 2 patients",
        "split noise",
    ):
        assert part in report
    assert "doubly robust" not in report
    assert "doubly robust" in text(analysis)
    assert "support vector" not in text(analysis)


def test_the_first_box_has_the_verdict_and_tells_tested_rules_from_the_final_one_once():
    report = text(no_gain())
    box = report.partition("</header>")[0]
    assert all(sentence in box for sentence in no_gain().verdict.sentences)
    assert box.index(TESTED_AND_FINAL) < box.index("The final rule gives")
    assert report.count(TESTED_AND_FINAL) == 1


def test_the_word_file_has_the_reports_tables_and_methods(tmp_path):
    mlitr.save(replace(liver(), name="Liver\x01"), tmp_path / "liver.mlitr")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["report", str(tmp_path / "liver.mlitr"), "-o", str(tmp_path / "liver.docx")])
    document, sections = Document(tmp_path / "liver.docx"), compose_report(liver()).sections
    tables = [block for blocks in sections.values() for block in blocks if block.kind == "table"]
    cells = [[[cell.text for cell in row.cells] for row in each.rows] for each in document.tables]
    assert cells == [[block.items, *block.rows] for block in tables]
    parts = "Eligibility, Strategies, Assignment, Time zero, Outcome, Contrast, Analysis"
    assert ", ".join(row[0] for row in cells[0][1:]) == parts
    paragraphs = [each.text for each in document.paragraphs]
    assert {block.text for block in sections["Methods"]} <= set(paragraphs)
    assert any(each.startswith("Table 1. Patients by the treatment") for each in paragraphs)
    assert not re.search(r"S0\d{3}\b", document.element.xml)


def test_stale_results_are_not_reported():
    with pytest.raises(mlitr.InputError, match="no current comparison"):
        render_report(trial().with_study(trial("failed").study))
