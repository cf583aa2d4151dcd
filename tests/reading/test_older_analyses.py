"""Analyses that release 0.1.0 saved from tables which today's reader takes otherwise.

All are of `cases/excel-percent`. In `fractions`, the table was a workbook with cells formatted as
percentages. In the others, 14 of the 120 outcomes end in a plus sign, and were left out.
"""

from pathlib import Path

import pytest

import mlitr_core as mlitr
from mlitr_core.advice.patient.card import make_card
from mlitr_core.storage.files import from_bytes, to_bytes
from tests.reading.test_cases import CASES

SAVED = Path(__file__).with_name("saved")
STUDY = mlitr.load_study(CASES / "excel-percent" / "study.toml")


def reopened(analysis):
    return from_bytes(to_bytes(analysis), "copy.mlitr")


@pytest.mark.parametrize("name", ["new.xlsx", "new.csv"])
def test_a_rule_learned_on_fractions_is_still_given_fractions(name):
    opened = mlitr.load(SAVED / "fractions.mlitr")
    for analysis in (opened, reopened(opened.with_study(STUDY))):
        advice = mlitr.recommend(analysis, mlitr.read_table(CASES / "excel-percent" / name))
        assert advice["expected:A"].tolist() == [62.62, 68.35]  # as the release gave for new.xlsx
        assert advice["assumed"].tolist() == ["ki67", "ki67"]
    card = make_card(opened.rule, opened.cohort, {"age": 60, "ki67": "70%"}, None)
    assert (card.arm, card.values["ki67"]) == ("A", 0.7)
    assert any("divided by 100" in caution for caution in card.cautions)


def test_results_stand_with_their_own_patients():
    opened = reopened(mlitr.load(SAVED / "fewer-patients.mlitr"))
    assert (len(opened.cohort), opened.stale, opened.cohort.units) == (106, False, {"ki67": "%"})


@pytest.mark.parametrize(
    ("name", "detour"),
    [("fewer-patients", False), ("fewer-patients", True), ("fewer-patients-stale", False)],
)
def test_results_are_not_current_for_the_patients_that_are_read_today(name, detour):
    analysis = mlitr.load(SAVED / f"{name}.mlitr")
    if detour:
        analysis = analysis.with_study(STUDY.model_copy(update={"covariates": ("age",)}))
    applied = analysis.with_study(STUDY)
    for each in (applied, reopened(applied)):
        assert (len(each.cohort), each.stale, each.rule, each.comparison) == (120, True, None, None)
