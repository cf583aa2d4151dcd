import html
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.patient.card import make_card
from mlitr_core.advice.rule.scarcity import with_cap
from mlitr_core.cli.main import main
from mlitr_core.findings import Arm, Audience, Cell
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.definition import make_study
from mlitr_core.validation.mapping import Mapping
from mlitr_core.validation.result import card_line
from mlitr_core.validation.translation import Translation
from tests.codes import codes, having, told
from tests.validation.hospitals import KEYS, STRAY_CELL, hospital, means

ONE_COHORT = "this cohort only"
UNTESTED = "has not been tested on another cohort"


@pytest.fixture(scope="module")
def second():
    return hospital(2, 160, shares=(0.3, 0.45, 0.25))


@pytest.fixture(scope="module")
def plain(fitted, second):
    return mlitr.validate(fitted, second, jobs=1)


def values_of(validation):
    return {value.rule: value.value for value in validation.values}


def card_of(analysis):
    patient = {"age": 45.0, "bilirubin": 1.0, "sex": "Male"}
    card = make_card(analysis.rule, analysis.cohort, patient, analysis.verdict)
    shown = card, analysis.rule, analysis.cohort, "A patient", "here"
    return render_card(*shown, validations=analysis.validations)


def test_a_true_gain_is_confirmed_and_the_figures_are_the_cards(fitted, second, plain):
    found = plain.to_json()
    assert (found["patients"], found["shared"], found["warnings"]) == (160, 0, [])
    assert found["verdict"]["finding"] == "individualise"
    assert [each["name"] for each in found["guidelines"]] == ["Local"]
    advice = mlitr.recommend(fitted, second)
    for code, row in enumerate(found["calibration"]):
        assert row["expected"] == pytest.approx(advice[f"expected:{row['arm']}"].mean(), abs=1e-3)
        assert row["observed"] == pytest.approx(means(second)[:, code].mean(), abs=0.25)
    assert found["plain"]["concordance"] == plain.calibration.reference.concordance
    assert found["benefit"][-1]["observed"] > found["benefit"][0]["observed"]
    ages = fitted.cohort.covariates["age"], second["age"]
    smd = abs(ages[0].mean() - ages[1].mean()) / np.sqrt((ages[0].var() + ages[1].var()) / 2)
    assert found["shift"][0] == {"covariate": "age", "smd": pytest.approx(smd, abs=1e-6)}


def test_other_outcomes_change_the_verdict_and_no_recommendation(fitted, second, plain):
    opposite = mlitr.validate(fitted, second.assign(score=-second["score"]), jobs=1)
    assert (opposite.verdict.finding, opposite.standing) == ("no-clear-gain", "worse")
    assert opposite.best_single == plain.best_single
    for own, other in zip(plain.values, opposite.values, strict=True):
        assert np.array_equal(own.shares, other.shares)
    before, after = (mlitr.recommend(fitted.with_validation(v), second) for v in (plain, opposite))
    pd.testing.assert_frame_equal(before.drop(columns="evidence"), after.drop(columns="evidence"))
    assert "did worse than a single treatment" in after["evidence"][0]
    assert "<li>Tested on 160 patients" in card_of(fitted.with_validation(opposite))


def test_beating_a_poor_frozen_arm_is_no_reason_to_individualise(fitted, plain):
    frame = hospital(4, 160, effect=0)
    frame["score"] -= 3 * (frame["given"] == plain.best_single)
    found = mlitr.validate(fitted, frame, jobs=1)
    assert found.values[0].over_best_single.low > 0
    assert found.verdict.finding == "no-clear-gain"
    assert found.verdict.text.endswith(f"“{plain.best_single}” did best in the first cohort.")
    assert found.label("best-single").startswith(f"First cohort's best: {plain.best_single}")


def test_a_gain_that_no_similar_patient_bears_out_is_not_confirmed(fitted):
    frame = hospital(7, 160)
    arm = np.where(frame["age"] > 60, 0, 1)
    arm = np.where((frame["age"] - 60).abs() < 4, frame["id"] % 2, arm)
    score = means(frame)[np.arange(160), arm] + np.random.default_rng(0).normal(0, 0.05, 160)
    found = mlitr.validate(
        fitted, frame.assign(given=np.array(["A", "B"])[arm], score=score), jobs=1
    )
    assert found.verdict.finding == "no-clear-gain"
    assert found.verdict.low > 0
    assert "cannot be confirmed" in found.verdict.text


def test_an_arm_with_a_handful_is_left_untested_and_a_new_one_left_out(fitted):
    frame = hospital(5, 130, shares=(0.02, 0.5, 0.48))
    frame.loc[frame.index[frame["given"] == "C"][:3], "given"] = "D"
    frame.loc[frame.index[frame["given"] == "B"][:2], "sex"] = "Other"
    found = mlitr.validate(fitted, frame, jobs=1)
    assert found.untested == ("A",)
    assert found.patients == frame["given"].isin(["B", "C"]).sum()
    assert "all:A" not in values_of(found)
    assert found.values[0].shares[0] == 0
    assert found.to_json()["calibration"][0]["observed"] is None
    assert found.unadvised >= 2
    assert "without A" in found.verdict.text
    [[untested]] = told(found, "arm-untested", "arms")
    assert (codes(found)[0], untested.values["arm"]) == ("arm-untested", Arm("A"))
    assert told(found, "other-treatments", "patients", "cells") == [3, (Cell("D"),)]


@pytest.mark.parametrize("on_c", [0, 3])
def test_a_lacking_arm_or_covariate_is_told_once_and_asks_no_change_to_the_frozen_study(
    fitted, on_c
):
    frame = hospital(2, 80)
    few = frame.drop(frame.index[frame["given"] == "C"][on_c:])
    found = mlitr.validate(fitted, few, mapping={"columns": {"sex": ""}}, jobs=1)
    assert [each.code for each in found.findings if each.topic == "data"] == ["small-cohort"]
    assert {"arm-untested", "covariate-not-recorded"} <= set(codes(found))
    assert not any(each.remedies for each in found.findings)


def test_one_arm_alone_tests_only_its_figures(fitted):
    found = mlitr.validate(fitted, hospital(6, 60, shares=(0, 1, 0)), jobs=1)
    assert (found.covers, found.verdict.gain) == ("figures", None)
    assert found.to_json()["calibration"][1]["slope"] == pytest.approx(1, abs=0.25)


def test_the_same_table_again_is_no_test(fitted):
    found = mlitr.validate(fitted, hospital(1).drop(columns="id")[::-1], jobs=1)
    assert (found.shared, found.verdict.finding) == (240, "no-clear-gain")
    assert codes(found)[0] == "same-patients"
    assert "Tested on" not in card_of(fitted.with_validation(found))


def test_another_unit_gives_no_verdict(fitted, second):
    found = mlitr.validate(fitted, second.assign(bilirubin=17.1 * second["bilirubin"]), jobs=1)
    assert (found.covers, found.unadvised) == ("nothing", 160)
    assert "bilirubin may be in another unit" in found.verdict.text


def test_the_command_reads_a_study_and_keeps_the_result(fitted, second, plain, tmp_path, capsys):
    theirs = second.rename(columns={"given": "therapy", "age": "years"})
    theirs["therapy"] = theirs["therapy"].map({"A": 3, "B": 2, "C": 1})
    keys = {"treatment": "therapy", "arms": {"1": "c", "2": "b", "3": "a"}, "guidelines": {}}
    keys |= {"derived": {"age": "years"}, "probabilities": {"a": 0.1, "b": 0.1, "c": 0.8}}
    saved, data, study = (tmp_path / name for name in ("rule.mlitr", "theirs.csv", "theirs.toml"))
    mlitr.save(fitted, saved)
    theirs.to_csv(data, index=False)
    study.write_text(make_study(KEYS | keys).to_toml())
    with pytest.raises(SystemExit) as stop:
        main(
            [
                *map(str, ["validate", saved, data, "--study", study, "--jobs", 1]),
                "--json",
                "--save",
            ]
        )
    assert stop.value.code == 0
    printed = json.loads(capsys.readouterr().out)
    assert {row["rule"]: row["value"] for row in printed["values"]} == pytest.approx(
        values_of(plain)
    )
    assert mlitr.load(saved).validations[0].to_json() == printed


def test_a_validation_lasts_as_long_as_its_rule(fitted, plain):
    kept = from_bytes(to_bytes(fitted.with_validation(plain).with_validation(plain)), "kept")
    assert len(kept.validations) == 1
    assert "Tested on 160 patients of another cohort, the rule beat" in card_of(kept)
    capped = kept.with_rule(with_cap(kept.rule, kept.cohort, "B", 0.1))
    changed = kept.with_study(make_study(KEYS | {"covariates": ["age"]}))
    assert capped.validations == changed.validations == ()
    assert len(capped.with_rule(kept.rule).validations) == 1


def test_tables_that_may_share_patients_are_not_added_up(plain):
    line = card_line([plain, replace(plain, patients=150)])
    assert line.startswith("Tested on 2 other tables, of 160 and 150 patients, the rule beat")


def test_a_removed_test_leaves_the_card_but_is_told_in_the_report(fitted, plain):
    removed = fitted.with_validation(plain).without_validation(plain).for_sharing()
    kept = from_bytes(to_bytes(removed), "kept")
    assert kept.validations == ()
    report = render_report(kept)
    assert "was removed after its result was seen: the rule beat" in report
    assert UNTESTED not in report
    misread = replace(plain, covers="nothing")
    assert fitted.with_validation(misread).without_validation(misread).all_validations == ()


def test_the_report_has_the_validation_but_no_cell_of_its_table(fitted, plain):
    quoting = replace(plain, findings=(STRAY_CELL,))
    report = render_report(fitted.with_validation(quoting))
    assert plain.verdict.text in report
    assert STRAY_CELL.text(Audience.DOCUMENT) in html.unescape(report)
    assert "Jones" not in report
    assert ONE_COHORT not in report
    untested = render_report(fitted)
    assert ONE_COHORT in untested
    assert UNTESTED in untested


def test_short_follow_up_is_judged_as_far_as_it_goes():
    def timed(seed, end):
        frame = hospital(seed, 150, shares=(0.5, 0.5, 0))
        time = np.random.default_rng(seed).exponential(6 * np.exp(frame.pop("score") / 2))
        return frame.assign(time=np.minimum(time, end), died=(time <= end).astype(int))

    outcome = {"kind": "survival", "time": "time", "event": "died", "event_values": [1]}
    keys = KEYS | {"guidelines": {}, "outcome": outcome | {"horizon": 5, "unit": "years"}}
    analysis = mlitr.fit(timed(1, 9), make_study(keys), "outcome-model", folds=2, repeats=1, jobs=1)
    other = timed(2, 2.05)
    found = mlitr.validate(analysis, other, jobs=1)
    assert found.outcome.horizon == 2
    assert values_of(found)["observed"] == pytest.approx(other["time"].clip(upper=2).mean())
    assert "only the first 2.00 years" in found.verdict.text
    assert "another cohort, for only the first 2.00 years, the rule" in card_line([found])
    assert not having(found, "horizon-beyond-follow-up")
    assert having(found, "horizon-shortened")

    keys["outcome"] = outcome | {"horizon": 24, "unit": "months"}
    months = mlitr.validate(
        analysis, other.assign(time=12 * other["time"]), make_study(keys), jobs=1
    )
    assert values_of(months) == pytest.approx(values_of(found), abs=1e-3)
    weeks_for_months = timed(2, 9)["time"] * 4.35
    for time, odd in ((other["time"], 0), (other["time"] / 12, 1), (weeks_for_months, 1)):
        table = table_from_frame(other.assign(time=time))
        assert (
            len(
                Translation(
                    analysis.first_columns, analysis.cohort, table, None, Mapping()
                ).other_units
            )
            == odd
        )
    with pytest.raises(mlitr.InputError, match='"died" has "2"'):
        mlitr.validate(analysis, other.assign(died=other["died"] + 1))
    keys["outcome"] |= {"landmark": 1}
    with pytest.raises(mlitr.InputError, match="no landmark"):
        mlitr.validate(analysis, other, make_study(keys))
