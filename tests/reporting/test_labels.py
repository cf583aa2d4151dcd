"""Where columns and codes have labels, a reader never meets the raw ones."""

import html
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.overall.simplicity import refitted
from mlitr_core.advice.patient.card import make_card
from mlitr_core.advice.rule.tree_words import tree_table, worded
from mlitr_core.checks.registry import check_design
from mlitr_core.diagnostics.comparability import assess_balance
from mlitr_core.diagnostics.subgroups import gain_by_covariate
from mlitr_core.findings import Audience
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.reporting.figures.balance import distribution_figure
from mlitr_core.reporting.figures.cohort import outcome_figure
from mlitr_core.reporting.tables.diagnostics import partner_table
from mlitr_core.study.definition import make_study
from tests.codes import having

RAW = re.compile(r"raw_\w+|(Sex|Cause|Site)(:| =| is| ≤| as) (<b>)?(\d|s\d)")
KEYS = {
    "treatment": "arm",
    "covariates": ["raw_age", "raw_sex", "raw_cause", "raw_site", "raw_large"],
    "include": ["raw_age >= 32"],
    "derived": {"raw_large": "raw_size > 5"},
    "eligible": {"Surgery": "raw_size < 8.5"},
    "outcome": {"kind": "continuous", "column": "raw_y", "better": "higher"},
}
LABELS = {
    "labels": {
        f"raw_{name}": name.capitalize()
        for name in ("age", "sex", "cause", "site", "large", "size")
    }
    | {"raw_y": "Walking distance", "raw_ward": "Ward"},
    "levels": {
        "raw_sex": {"0": "Female", "1": "Male"},
        "raw_cause": {"1": "Viral", "2": "Alcohol", "3": "Metabolic", "4": "Wilson"},
        "raw_site": {"s1": "North", "s2": "South", "s3": "East"},
        "raw_ward": {"7": "Medical", "8": "Mixed"},
    },
}


@cache
def analysis():
    """Surgery is better for men, and for a metabolic cause; one ward never operates."""
    rng, n = np.random.default_rng(0), 400
    frame = pd.DataFrame(
        {
            "raw_age": rng.integers(30, 80, n),
            "raw_sex": rng.integers(0, 2, n),
            "raw_cause": [4, 4, *rng.integers(1, 4, n - 2)],
            "raw_site": rng.choice(["s1", "s2", "s3"], n),
            "raw_size": rng.uniform(1, 9, n).round(1),
            "raw_ward": rng.choice([7, 8], n, p=[0.2, 0.8]),
        }
    )
    surgery = (rng.random(n) < 0.4 + 0.3 * frame.raw_sex) & (frame.raw_ward == 8)
    gain = 10 * frame.raw_sex + 5 * (frame.raw_cause - 1) - 8
    frame["arm"] = np.where(surgery, "Surgery", "Drug")
    frame["raw_y"] = surgery * gain + rng.normal(size=n)
    fitted = mlitr.fit(frame, make_study(KEYS), "q-learning", folds=2, repeats=1, jobs=1)
    return fitted.with_study(make_study(KEYS | LABELS))


def test_the_report_has_raw_names_only_in_the_study_file():
    page = render_report(analysis()).partition("<body")[2].partition("<script>")[0]
    text = re.sub(r"<pre.*?</pre>", "", page, flags=re.DOTALL)
    assert [found[0] for found in RAW.finditer(text)] == []
    for words in ("Sex: Male", "Site = South", "Cause: Viral", "Walking distance"):
        assert words in text
    assert "Cause: Wilson" not in text
    [decider] = having(analysis(), "omitted-decider")
    assert decider.text(Audience.DOCUMENT) in html.unescape(text)


@pytest.mark.parametrize("changes", [{}, {"raw_sex": None, "raw_age": 81, "raw_size": 8.8}])
def test_the_card_speaks_in_labels(changes):
    rule, cohort = analysis().rule, analysis().cohort
    values = {"raw_age": 60, "raw_sex": 1, "raw_cause": 3, "raw_site": "s2", "raw_size": 6}
    card = make_card(rule, cohort, values | changes, analysis().verdict)
    text = render_card(card, rule, cohort, "A patient", "a cohort")
    assert [found[0] for found in RAW.finditer(text)] == []
    assert all(f"<b>{word}</b>" in text for word in ("Metabolic", "South", "Yes"))


def test_the_screens_tables_and_figures_speak_in_labels():
    rule, cohort = analysis().rule, analysis().cohort
    balance = assess_balance(cohort)
    groups = gain_by_covariate(cohort, analysis().comparison, "raw_sex")
    assert [group.name for group in groups] == ["Female", "Male"]
    tree = tree_table(worded(refitted(rule, cohort, "tree").policy, cohort, cohort.arms)).to_csv()
    assert "Cause is " in tree
    design = check_design(cohort, analysis().table)
    assert "raw_ward" in design[0].columns
    assert "is Medical" in design[0].text(Audience.SCREEN)
    texts = [
        tree,
        partner_table(cohort, balance, 0, [""] * len(cohort)).to_csv(sep=":").replace(":", ": "),
        distribution_figure(cohort, balance, "raw_site").to_json(),
        outcome_figure(cohort).to_json(),
        *(each.text(Audience.SCREEN) for each in design),
    ]
    assert [found[0] for found in RAW.finditer(" ".join(texts))] == []
    assert "North" in texts[2]


def test_programs_still_get_raw_names():
    checked = mlitr.check(analysis().table, analysis().study).to_json()
    assert [row["covariate"] for row in checked["balance"]][1:4] == [
        "raw_sex",
        "raw_cause",
        "raw_site = s1",
    ]
    patients = analysis().table.frame.head(1).assign(raw_age="")
    advice = mlitr.recommend(analysis(), patients)
    assert advice["filled"][0] == "raw_age"
    assert "Age as" in advice["notes"][0]
