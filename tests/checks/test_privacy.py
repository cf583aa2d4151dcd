"""No cell reaches a report, a card's warnings or a batch's, whatever it holds."""

import html
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.patient.card import make_card
from mlitr_core.checks.concerns import Concerns
from mlitr_core.findings import Audience, texts
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.definition import make_study

CASE = Path(__file__).with_name("cases") / "quote-in-cell"
MARK = "Zq7Okafor"
AWKWARD = [*"\"'“”()[]{}<>|;,\\%.", '2" ', "[[", "]]", "{cells}", "<<", " (in a study file, ", "肝"]
STUDY = {
    "treatment": "arm",
    "arms": {"A": "A", "B": "B"},
    "covariates": ["age", "nodules", "stage", "large"],
    "derived": {"large": 'size > 5 or grade == "none such"'},
    "outcome": {
        "kind": "survival",
        "time": "months",
        "event": "status",
        "event_values": ["Dead"],
        "horizon": 24,
        "unit": "months",
    },
}


def marked_frame(rng, n=160):
    """Two cells of every column hold marked text. In `ward`, such text decides the treatment."""

    def marked():
        before, after = ("".join(rng.choice(AWKWARD, rng.integers(3))) for _ in range(2))
        return f"{before}{MARK}{after}"

    frame = pd.DataFrame(
        {
            "arm": rng.choice(["A", "B"], n),
            "age": rng.normal(60, 9, n).round(1),
            "nodules": rng.integers(1, 5, n),
            "stage": rng.choice(["I", "II"], n),
            "grade": rng.choice(["low", "high"], n),
            "size": rng.uniform(1, 9, n).round(1),
            "months": rng.exponential(30, n).round(1),
            "status": rng.choice(["Dead", "Alive"], n),
        }
    ).astype(str)
    is_apart = (frame["arm"] == "A") & (rng.random(n) < 0.7)
    frame["ward"] = np.where(is_apart, marked(), rng.choice([*"VWXYZ"], n))
    for name in frame:
        frame.loc[rng.choice(n, 2, replace=False), name] = [marked(), marked()]
    return frame


def passed_on(analysis):
    """The report, and a card and a batch's warning with each finding in turn as the gravest."""
    rule, cohort = analysis.rule, analysis.cohort
    patient = cohort.inputs.dropna().mode().iloc[:1]
    yield html.unescape(render_report(analysis))
    for found in analysis.findings:
        card = make_card(rule, cohort, patient.iloc[0].to_dict(), None, concerns=Concerns((found,)))
        yield html.unescape(render_card(replace(card, similar=()), rule, cohort, "A patient", "x"))
        yield mlitr.recommend(replace(analysis, checked=(found,)), patient)["warning"][0]


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 2))])
def test_awkward_cells_are_shown_to_the_analyst_alone(seed):
    rng = np.random.default_rng(seed)
    frame, study = marked_frame(rng), make_study(STUDY)
    analysis = mlitr.fit(frame, study, "cox", folds=2, repeats=1, jobs=1)
    analysis = analysis.with_validation(mlitr.validate(analysis, marked_frame(rng), study, jobs=1))
    analysis = from_bytes(to_bytes(analysis), "saved.mlitr")
    quoting = [each for each in analysis.findings if MARK in each.text(Audience.SCREEN)]
    assert {each.code for each in quoting} >= {
        "omitted-decider",
        "other-treatments",
        "several-statuses",
        "text-among-numbers",
        "numbers-read-as-categories",
        "value-never-met",
    }
    assert MARK in " ".join(analysis.validations[0].warnings)
    assert all(each.text(Audience.BEDSIDE) for each in quoting)
    assert not any(MARK in text for text in passed_on(analysis))


def test_a_warning_that_format_2_saved_is_kept_but_its_cell_is_not_passed_on():
    analysis = mlitr.load(CASE / "format-2.mlitr")
    study = mlitr.load_study(CASE / "study.toml")
    fresh = mlitr.check(mlitr.read_table(CASE / "cohort.csv"), study)
    assert analysis.warnings == fresh.warnings
    assert "private note" in analysis.warnings[0]
    assert not any("private note" in text for text in passed_on(analysis))


def test_a_saved_warning_that_the_checks_cannot_find_again_stays_private(monkeypatch):
    monkeypatch.setattr("mlitr_core.storage.completion.same_patients", lambda *_: False)
    analysis = mlitr.load(CASE / "format-2.mlitr")
    assert [each.code for each in analysis.checked] == ["saved-warning"]
    assert "private note" in analysis.warnings[0]
    assert len(texts(analysis.checked, Audience.DOCUMENT)) == 1
    assert not any("private note" in text for text in passed_on(analysis))


def test_a_covariate_that_is_mostly_blank_outranks_one_mistyped_value():
    rng = np.random.default_rng(0)
    albumin, afp = rng.normal(38, 4, 300).round(1), rng.lognormal(3, 1, 300).round(1)
    albumin[7], afp[60:] = 380, np.nan
    frame = pd.DataFrame({"arm": np.arange(300) % 2, "albumin": albumin, "afp": afp})
    frame["score"] = rng.normal(size=300)
    outcome = {"kind": "continuous", "column": "score", "better": "higher"}
    study = make_study({"treatment": "arm", "covariates": ["albumin", "afp"], "outcome": outcome})
    rows = mlitr.check(table_from_frame(frame), study).to_json()["findings"]
    assert [(row["code"], row["columns"]) for row in rows] == [
        ("mostly-blank", ["afp"]),
        ("unit-in-covariate", ["albumin"]),
    ]
