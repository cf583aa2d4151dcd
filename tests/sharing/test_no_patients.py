import base64
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mlitr_core as mlitr
from mlitr_core.cohort.named_patients import WITHHELD
from mlitr_core.models.forests.flat_trees import along
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.sharing.coarsening import binned, neighbourhoods, rounded_ends
from mlitr_core.sharing.exported import export_rule
from mlitr_core.sharing.profile import Marginal
from mlitr_core.sharing.study import impersonal_study, tells_of_patients
from mlitr_core.storage.files import to_bytes
from mlitr_core.storage.returned import result_to_bytes
from tests import cohorts
from tests.codes import codes
from tests.sharing import marked


@pytest.mark.parametrize("kind", marked.OUTCOMES)
def test_no_marked_value_is_in_an_exported_rule(kind):
    frame, analysis = marked.analysed(kind)
    limited = analysis.with_limit("Surgery", 0.1)
    assert marked.leaks(to_bytes(export_rule(limited)), frame, analysis) == set()


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "options"),
    [("tree", {}), ("q-learning", {}), ("match-gw1-cov", {"kernel": "linear", "penalties": 0.01})],
)
def test_other_methods_leave_without_their_patients_and_choose_alike(method, options):
    frame, analysis = marked.analysed("binary", method, 1, **options)
    exported = export_rule(analysis)
    assert marked.leaks(to_bytes(exported), frame, analysis) == set()
    assert exported.agreement.same + exported.agreement.unadvised >= 0.97


def test_the_search_finds_what_the_full_file_holds():
    frame, analysis = marked.analysed("continuous")
    found = marked.leaks(to_bytes(analysis), frame, analysis)
    assert found >= {"text", "dates", "rows", "size", "bmi", "score", "encoded age", "merit Drug"}


def test_every_leaf_and_anchor_stands_for_ten_patients():
    _, analysis = marked.analysed("continuous")
    rule, covariates = export_rule(analysis).rule, analysis.cohort.covariates
    model = rule.expectation.model
    assert len(model.matched.anchors) <= len(covariates) / 10
    assert len(rule.policy.smoother.scores.centres) <= len(covariates) / 10

    named = covariates.assign(type=covariates["type"].where(lambda t: ~t.str.contains(marked.MARK)))
    trees, features = (
        model.forests.trees,
        along(rule.encoder.transform(named), model.forests.directions),
    )
    node = np.tile(trees.roots[:, None], len(features))
    while (is_inner := trees.children[node, 0] >= 0).any():
        right = features[np.arange(len(features)), trees.feature[node]] > trees.threshold[node]
        node = np.where(is_inner, trees.children[node, right.astype(int)], node)
    sizes = np.bincount(node.ravel(), minlength=len(trees.value))[trees.children[:, 0] < 0]
    assert len(sizes) > 2 * len(trees.roots)
    assert sizes.min() >= 10


def test_what_rests_on_a_few_patients_has_no_effect_and_is_refused():
    frame, analysis = marked.analysed("binary")
    exported = export_rule(analysis)
    rule, cohort = exported.rule_and_cohort()
    x = rule.encoder.transform(cohort.covariates[:20])
    moved = x + np.array([name == "rarely" for name in rule.encoder.sources])
    assert np.allclose(rule.expectation.means(moved), rule.expectation.means(x), atol=1e-9)
    is_rare = frame["type"].str.startswith("a" + marked.MARK) | (frame["rarely"] > 0)
    assert set(mlitr.recommend(exported, frame[is_rare])["recommended"]) == {""}


def test_a_patient_with_many_rows_is_not_ten_patients():
    frame = marked.draw(2, 150)
    frame.loc[5, "type"] = f"{marked.MARK}often"
    frame = pd.concat([frame, *(frame.loc[[5]].assign(score=40 + i) for i in range(12))])
    study = marked.study(frame.reset_index(drop=True), "continuous")
    analysis = mlitr.fit(frame, study, "q-learning", folds=2, repeats=1, jobs=1)
    assert marked.MARK not in marked.stored(to_bytes(export_rule(analysis)))[0]


def test_the_study_keeps_all_but_what_picks_out_patients():
    _, analysis = marked.analysed("binary")
    study = impersonal_study(analysis.table, analysis.cohort)
    assert study.include == ("size > 0",)
    assert study.read.missing == {"weight": ("999",)}
    assert (study.eligible, study.derived) == (analysis.study.eligible, analysis.study.derived)


def test_a_needed_formula_that_picks_out_a_patient_is_refused():
    frame, analysis = marked.analysed("binary")
    eligible = {"Surgery": f'name != "{frame.name[9]}"'}
    changed = analysis.with_study(analysis.study.model_copy(update={"eligible": eligible}))
    with pytest.raises(mlitr.InputError, match="picks out"):
        impersonal_study(changed.table, changed.cohort)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.integers(0, 10**6), st.integers(10, 900), st.sampled_from([0, 1, 6]), st.floats(0, 1))
def test_any_column_is_binned_in_tens_and_its_stand_ins_stay_in_its_range(seed, n, digits, zeros):
    rng = np.random.default_rng(seed)
    values = (rng.lognormal(1, 2, n) * rng.choice([-1, 1]) * (rng.random(n) > zeros)).round(digits)
    medians, sizes = binned(values)
    assert sizes.sum() == n
    assert sizes.min() >= 10
    for each in (*medians, *rounded_ends(values)):
        assert np.sum(values == each) >= 10 or float(f"{each:.4g}") == each
    stand_ins = Marginal.of(pd.Series(values)).column(n)
    if len(medians) > 1:
        assert values.min() <= stand_ins.min() <= stand_ins.max() <= values.max()


@pytest.mark.parametrize(
    ("low", "high", "ends"),
    [(18, 94, [20, 90]), (0.63, 1_210_000, [0.7, 1_200_000]), (7.11, 7.59, [7.12, 7.58])],
)
def test_a_ranges_ends_move_in_to_round_numbers(low, high, ends):
    assert rounded_ends(np.linspace(low, high, 50)).tolist() == ends


def test_neighbourhoods_share_out_every_row_and_none_is_small():
    groups = neighbourhoods(np.random.default_rng(0).normal(size=(257, 3)), 10)
    assert sorted(np.concatenate(groups)) == list(range(257))
    assert {len(each) for each in groups} == {10, 11}


def test_a_test_that_is_saved_with_an_exported_rule_leaves_its_patients_behind(tmp_path):
    _, analysis = marked.analysed("binary")
    exported, other = export_rule(analysis), marked.draw(3, 150).astype({"weight": str})
    other.loc[4, "weight"] = f"{marked.MARK}unweighed"
    mapping = {"codes": {"status": {f"{marked.MARK}emigrated": "alive"}}}
    tested = exported.with_validation(mlitr.validate(exported, other, mapping=mapping, jobs=1))
    assert marked.MARK in marked.stored(to_bytes(tested))[0]
    for write in (mlitr.save, mlitr.export):
        write(tested, path := tmp_path / "rule.mlitr")
        assert marked.MARK not in marked.stored(path.read_bytes())[0]
        assert mlitr.load(path).validations[0].verdict.gain == tested.validations[0].verdict.gain


def naming(first, second):
    """A study's keys that name the patients with these IDs, and one who is in no table."""
    return {
        "include": [
            f'(age + 1) > 37 and patient not in ["{first}", "MRN7"] and (age < 84 or marker > 1)'
        ],
        "subgroups": [f'patient == "{second}" or age > 60'],
        "derived": {"older": f'where(patient == "{second}", 70, age)'},
    }


@pytest.fixture(scope="module")
def named():
    frame = cohorts.draw(150)
    keys = cohorts.study().stated_keys() | naming(*frame["patient"][:2])
    return mlitr.fit(frame, keys, "q-learning", folds=2, repeats=1, jobs=1)


def test_only_the_condition_that_names_patients_stays_behind(named):
    exported = export_rule(named)
    assert exported.study.include == ("(age + 1) > 37 and (age < 84 or marker > 1)",)
    assert exported.unapplied == 1
    assert "MRN" not in marked.stored(to_bytes(exported))[0]


def test_no_report_or_result_has_an_id_that_a_study_names(named):
    other = cohorts.draw(120, seed=1)
    own = named.study.stated_keys() | naming(*other["patient"][:2])
    own["eligible"] = {
        "Drug": f'patient != "{other["patient"][other.treatment == "Drug"].iloc[-1]}"'
    }
    test = mlitr.validate(named, other, own, jobs=1)
    assert {"given-closed-arm", "criteria-not-applied", "value-never-met"} <= set(codes(test))
    assert "MRN" not in marked.stored(result_to_bytes(test, "Leeds"))[0]
    changed = named.with_subgroups([named.study.subgroups[0].replace("60", "55")])
    report = compose_report(changed.with_validation(test))
    downloads = [base64.b64decode(each.csv) for each in report.blocks]
    assert "MRN" not in repr([report, downloads])
    assert WITHHELD in report.subtitle
    assert sum(WITHHELD in each.drawing for each in report.blocks) == 2


def test_a_patients_advice_has_no_id_of_another_whom_the_study_names():
    frame = cohorts.draw(150)
    barred = list(frame["patient"][frame["treatment"] == "Drug"][:3])
    keys = cohorts.study().stated_keys() | {
        "eligible": {"Drug": f"age < 99 and patient not in {barred}"}
    }
    fitted = mlitr.fit(frame, keys, "q-learning", folds=2, repeats=1, jobs=1)
    own = frame[frame["patient"] == barred[0]]
    card = mlitr.card(fitted, own.iloc[0])
    assert list(card.advice.closed) == ["Drug"]
    assert "given-closed-arm" in codes(fitted)
    told = [card.html, fitted.recommend(own).to_csv(), *fitted.warnings]
    assert set(re.findall(r"MRN\d+", " ".join(told))) == {barred[0]}


@pytest.mark.parametrize(
    ("keys", "tells"),
    [
        ({"derived": {"unused": "age + 1"}, "levels": {"treatment": {"Drug": "Pill"}}}, False),
        ({"read": {"missing": {"marker": ["999"]}}}, False),
        ({"read": {"recode": {"age": {"47": "74"}}}}, True),
        ({"levels": {"patient": {"MRN000003": "Ann"}}}, True),
    ],
)
def test_a_study_file_is_left_out_only_if_it_tells_of_patients(keys, tells):
    fitted = cohorts.fitted()
    cohort = replace(fitted.cohort, study=mlitr.Study(**fitted.study.stated_keys() | keys))
    assert tells_of_patients(fitted.table, cohort) == tells
