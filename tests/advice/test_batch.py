import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.rule.scarcity import with_cap
from mlitr_core.simulation.hcc import AGE, draw_hcc
from tests.advice.cohorts import YOUNG, card_for, liver, no_gain, trial, trial_frame


def capped():
    return liver().with_rule(with_cap(liver().rule, liver().cohort, "Transplant", 0.3))


def test_a_patient_gets_the_same_answer_alone_in_a_batch_and_on_the_card():
    analysis, patients = capped(), draw_hcc(300, seed=3)
    together = mlitr.recommend(analysis, patients)
    for row in range(0, 300, 20):
        alone = mlitr.recommend(analysis, patients.iloc[[row]])
        assert alone.iloc[0].tolist() == together.iloc[row].tolist()
        card = card_for(analysis, patients.iloc[row].to_dict())
        assert card.arm == together["recommended"][row]
        assert " ".join(card.cautions) == together["notes"][row]
        assert round(card.options[0].mean, 2) == together[f"expected:{card.arm}"][row]


def test_a_saved_rule_gives_the_same_answers(tmp_path):
    analysis, patients = capped(), draw_hcc(300, seed=3)
    mlitr.save(analysis, tmp_path / "rule.mlitr")
    again = mlitr.recommend(mlitr.load(tmp_path / "rule.mlitr"), patients)
    pd.testing.assert_frame_equal(again, mlitr.recommend(analysis, patients), check_exact=True)


def test_columns_are_found_by_name_and_come_first_unchanged():
    patients = draw_hcc(20, seed=4)
    backwards = patients[patients.columns[::-1]].assign(notes="mine")
    advice = mlitr.recommend(liver(), backwards)
    assert list(advice.columns[:16]) == [*patients.columns[::-1], "notes (input)", "recommended"]
    assert advice["recommended"].equals(mlitr.recommend(liver(), patients)["recommended"])


def test_a_bad_row_is_marked_and_the_rest_go_on():
    changes = [{}, {"Sex": "Mael"}, {AGE: "fifty"}, {AGE: 500}, {AGE: None}, {AGE: 87}]
    advice = mlitr.recommend(liver(), pd.DataFrame([YOUNG | change for change in changes]))
    assert advice["recommended"].ne("").tolist() == [True, False, False, False, True, True]
    assert advice["expected:Transplant"].notna().equals(advice["problem"].eq(""))
    assert "Mael" in advice["problem"][1]
    assert "fifty" in advice["problem"][2]
    assert advice["filled"].tolist() == ["", "", "", "", AGE, ""]
    assert advice["out_of_range"].tolist() == ["", "", "", AGE, "", AGE]


def test_a_table_longer_than_one_pass_keeps_its_order():
    patients = trial_frame(10_050, seed=9)
    advice = mlitr.recommend(trial(), patients)
    tail = mlitr.recommend(trial(), patients.tail(100))
    pd.testing.assert_frame_equal(advice.tail(100).reset_index(drop=True), tail, check_exact=True)


def test_every_row_says_when_there_was_no_clear_gain_and_which_treatment_leads():
    [evidence] = set(mlitr.recommend(no_gain(), trial_frame(5))["evidence"])
    assert "no clear gain" in evidence
    assert no_gain().verdict.singles.text in evidence


def test_ruling_out_an_unknown_arm_names_the_known_ones():
    with pytest.raises(mlitr.InputError, match=r'no arm "D".*"A", "B", "C"'):
        mlitr.recommend(trial(), trial_frame(5), rule_out=["D"])
