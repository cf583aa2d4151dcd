"""Names and cells that look like Markdown, HTML or a formula stay text, wherever they are shown."""

import io
import re

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

import mlitr_core as mlitr
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study
from tests import cohorts

ARMS = {"Drug": "=1+1 *drug*", "Rest": "<b>rest</b>", "Surgery": "[cut](/planted)"}
AGE, MARKER, SEX = "> 65 <= $a$ :smile:", "![m](/planted.png)", "`sex` :red[x] www.a.example"
LEVELS = {"Female": "<img src=/planted>", "Male": "1. __male__"}
UNIT = "<i>pt</i> ~~x~~"
NAME = "# <u>ward</u> :material/home:"
MARKUP = (
    "[href^='/planted'], [src^='/planted'], [href$='a.example'], .katex, del, u, "
    "b:text-is('rest'), em:text-is('drug'), i:text-is('pt'), strong:text-is('male')"
)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    frame = cohorts.draw().replace(ARMS | LEVELS)
    frame = frame.rename(columns={"age": AGE, "marker": MARKER, "sex": SEX})
    frame["patient"] = "@SUM(" + frame["patient"] + ")"
    outcome = {"kind": "continuous", "column": "score", "better": "higher", "unit": UNIT}
    keys = {"id": "patient", "treatment": "treatment", "covariates": [AGE, MARKER, SEX]}
    study = make_study(keys | {"outcome": outcome})
    path = tmp_path_factory.mktemp("literal") / "hostile.mlitr"
    mlitr.save(
        mlitr.fit(table_from_frame(frame, NAME), study, "q-learning", repeats=1, jobs=1), path
    )
    return path


def open_everything(dashboard):
    closed = dashboard.main.locator("details:not([open]) > summary:visible")
    while closed.count():
        closed.first.click()
        dashboard.settle()


def assert_literal(root, texts):
    for text in texts:
        expect(root).to_contain_text(text)
    expect(root.locator(MARKUP)).to_have_count(0)
    leftovers = ("\\*", "\\[", "\\<", "\\_", "&lt;", "&amp;", "😄", "65 ≤", "material_")
    anywhere = re.compile("|".join(map(re.escape, leftovers)))
    expect(root).not_to_contain_text(anywhere, use_inner_text=True)


@pytest.mark.long
def test_every_screen_and_export_keeps_the_users_text(dashboard, hostile):
    dashboard.open_analysis(hostile)
    covariates = [AGE, MARKER, SEX]
    for title, texts in {
        "Data": [NAME, *covariates],
        "Study": [*ARMS.values(), *covariates, LEVELS["Female"], UNIT],
        "Balance": [*ARMS.values(), *covariates],
        "Compare": [*ARMS.values(), UNIT],
        "Rule": [*ARMS.values(), AGE],
        "Recommend": [*ARMS.values(), *covariates, UNIT],
    }.items():
        dashboard.go_to(title)
        open_everything(dashboard)
        if title == "Compare":
            dashboard.main.get_by_text("Show every method").click()
        if title in ("Study", "Compare", "Rule"):
            charts = dashboard.main.locator(".js-plotly-plot")
            expect(charts.filter(has_text=ARMS["Rest"]).first).to_be_visible()
        assert_literal(dashboard.main, [NAME, *texts])

    dashboard.main.get_by_role("radio", name="Many patients").click()
    dashboard.settle().main.get_by_text("Use the study's own table").click()
    dashboard.expect_text("240 patients")
    cells = pd.read_csv(io.BytesIO(dashboard.download("Download CSV")), dtype=str)
    assert "'" + ARMS["Drug"] in set(cells["recommended"])
    assert cells["patient"].str.startswith("'@SUM(").all()
    sheet = openpyxl.load_workbook(io.BytesIO(dashboard.download("Download Excel"))).active
    kinds = {cell.data_type for row in sheet for cell in row if cell.value == ARMS["Drug"]}
    assert kinds == {"s"}

    report = hostile.with_name("report.html")
    report.write_bytes(dashboard.download("download the report"))
    dashboard.page.goto(report.as_uri())
    dashboard.page.wait_for_selector("body[data-drawn]")
    assert_literal(dashboard.page.locator("body"), [NAME, *ARMS.values(), *covariates, UNIT])
    assert [url for url in dashboard.requests if "planted" in url] == []
