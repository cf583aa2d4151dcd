import io
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.advice.patient.card import make_card
from mlitr_core.findings import Audience
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.sharing.exported import export_rule
from mlitr_core.storage.files import from_bytes, to_bytes
from tests import cohorts, eligible_cohorts, trade_offs
from tests.codes import codes
from tests.sharing import marked
from tests.storage.kept_files import KEPT


def sent(analysis):
    return from_bytes(to_bytes(export_rule(analysis)), "rule.mlitr")


def figures(advice, kind):
    return advice.filter(regex=f"^{kind}:").to_numpy(float)


@pytest.mark.parametrize("kind", marked.OUTCOMES)
def test_new_patients_get_the_full_rules_arms_figures_and_ranges(kind):
    _, analysis = marked.analysed(kind)
    new = marked.draw(7)
    new = new[new["type"].isin(["common", "other", "usual"]) & (new["rarely"] == 0)]
    full, own = (mlitr.recommend(each, new) for each in (analysis, sent(analysis)))
    assert list(own) == list(full)
    differs = own["recommended"] != full["recommended"]
    assert differs.mean() < 0.1
    assert differs[~full["close_call"]].mean() <= 0.01
    width = np.nanmean(figures(full, "high") - figures(full, "low"))
    for column in ("expected", "low", "high"):
        assert np.nanmean(np.abs(figures(own, column) - figures(full, column))) < width / 5


def test_the_stated_agreement_is_that_of_the_two_rules_advice():
    frame, analysis = marked.analysed("survival")
    exported, patients = sent(analysis), frame.iloc[analysis.cohort.rows]
    full, own = (mlitr.recommend(each, patients) for each in (analysis, exported))
    same = np.mean(own["recommended"] == full["recommended"])
    assert exported.agreement.same == pytest.approx(same, abs=0.01)
    assert exported.agreement.unadvised == pytest.approx(9 / len(patients), abs=0.005)
    gap = np.nanmean(np.abs(figures(own, "survival") - figures(full, "survival")))
    assert exported.agreement.gap == pytest.approx(gap, rel=0.5)


def test_a_card_has_the_same_advice_and_evidence_and_no_past_patient():
    analysis = trade_offs.fitted()
    values = analysis.cohort.inputs.iloc[0].to_dict()
    worth = dict.fromkeys(analysis.study.also, 9.0)
    for own in (None, worth):
        full, card = (
            make_card(*each.rule_and_cohort(), values, each.verdict, (), None, each.concerns, own)
            for each in (analysis, sent(analysis))
        )
        assert (card.headline.arms, card.evidence) == (full.headline.arms, full.evidence)
        assert [each.covariate for each in card.reasons] == [e.covariate for e in full.reasons]
        assert full.similar
        assert not card.similar
    assert 'class="similar"' not in render_card(card, *sent(analysis).rule_and_cohort(), "A", "b")


def test_a_limit_and_its_evidence_go_along_but_cannot_be_set_again():
    analysis = eligible_cohorts.fitted()
    scarce = analysis.cohort.arms[np.bincount(analysis.rule.choices).argmax()]
    limited = analysis.with_limit(scarce, 0.15)
    exported = sent(limited)
    given = mlitr.recommend(exported, analysis.table)["recommended"] == scarce
    assert given.mean() == pytest.approx(0.15, abs=0.02)
    told = [evidence_for(*e.rule_and_cohort(), e.verdict) for e in (limited, exported)]
    assert told[0] == told[1]
    assert told[0].sentences
    with pytest.raises(mlitr.InputError, match="--scarce"):
        exported.with_limit(scarce, 0.5)


def test_the_same_best_single_arm_and_fallbacks_are_frozen():
    analysis = eligible_cohorts.fitted()
    full, own = analysis.frozen, sent(analysis).frozen
    every, may = np.full(len(analysis.cohort.arms), True), analysis.cohort.eligible
    assert own.best_single(every) == full.best_single(every)
    for arm in range(len(every)):
        assert np.array_equal(own.instead(arm, may), full.instead(arm, may))


def test_a_withheld_winner_and_a_failed_test_stay_on_every_card():
    frame = cohorts.draw().assign(months_followed=lambda f: f["score"] * 2)
    study = cohorts.study()
    study = study.model_copy(update={"covariates": (*study.covariates, "months_followed")})
    leaking = mlitr.fit(frame, study, "q-learning", folds=2, repeats=1, jobs=1)
    assert leaking.verdict.withheld
    assert sent(leaking).verdict.withheld
    assert sent(leaking).concerns.gravest(Audience.BEDSIDE)

    other = cohorts.draw(seed=1).assign(score=lambda f: 100 - f["score"])
    failed = cohorts.fitted().with_validation(mlitr.validate(cohorts.fitted(), other, jobs=1))
    assert "failed-elsewhere" in codes(sent(failed))
    assert sent(failed).concerns.bears_on_all


def test_a_kernel_on_the_covariates_is_refused_with_the_remedy():
    _, analysis = marked.analysed("binary", "match-gw1-cov", penalties=0.01)
    with pytest.raises(mlitr.InputError, match=r"kernel.*match-adaptive"):
        export_rule(analysis)


def test_what_needs_the_patients_is_refused():
    analysis = cohorts.fitted()
    exported = sent(analysis)
    assert (len(exported.table), exported.comparison, exported.has_patients) == (0, None, False)
    assert exported.rule_basis == analysis.rule_basis
    for change in (
        lambda: exported.with_study(analysis.study),
        lambda: exported.with_table(analysis.table),
    ):
        with pytest.raises(mlitr.InputError, match="exported rule"):
            change()


def test_a_rule_saved_by_the_last_release_can_be_exported_but_not_one_by_the_first():
    for name in ("censored", "continuous", "refined", "repeated", "single-arm", "yes-no"):
        analysis = mlitr.load(KEPT / "format-2" / f"{name}.mlitr")
        if analysis.rule.method in ("match-adaptive", "outcome-model", "tree", "q-learning"):
            assert sent(analysis).agreement.same >= 0.9, name
    with pytest.raises(mlitr.InputError, match="earlier mlitr"):
        export_rule(mlitr.load(KEPT / "format-1" / "liver.mlitr"))


def test_a_file_whose_rule_does_not_fit_its_study_or_was_changed_is_refused():
    exported = export_rule(cohorts.fitted())
    other = replace(exported, fitted=export_rule(eligible_cohorts.fitted()).rule)
    changed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(to_bytes(exported))) as old,
        zipfile.ZipFile(changed, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"Surgery", b"Sugary!"))
    for content in (to_bytes(other), changed.getvalue()):
        with pytest.raises(mlitr.InputError, match="damaged"):
            from_bytes(content, "rule.mlitr")


def test_a_covariate_that_is_all_rare_categories_or_nearly_all_blank_can_be_exported():
    frame = cohorts.draw(135)
    frame["ward"] = [f"W{row // 9}" for row in range(len(frame))]
    frame["lactate"] = pd.Series([1.5, 2.25, 7.125])
    study = cohorts.study()
    study = study.model_copy(update={"covariates": (*study.covariates, "ward", "lactate")})
    exported = sent(mlitr.fit(frame, study, "q-learning", folds=2, repeats=1, jobs=1))
    advice = mlitr.recommend(exported, frame.assign(ward="", lactate=""))
    assert (advice["recommended"] != "").mean() > 0.9
    assert exported.agreement.unadvised > 0.9


@pytest.mark.parametrize(
    "keys",
    [
        {"read": {"recode": {"sex": {"Fem": "Female"}}}},
        {"covariates": ["age", "male"], "derived": {"male": "sex == 'Male'"}},
    ],
    ids=["recode", "formula"],
)
def test_the_stated_agreement_counts_a_rare_category_that_the_study_groups(keys):
    frame = cohorts.draw(120)
    frame.loc[:5, "sex"] = "Fem"
    study = cohorts.study().stated_keys() | keys
    exported = export_rule(mlitr.fit(frame, study, "q-learning", folds=2, repeats=1, jobs=1))
    refused = np.mean(exported.recommend(frame)["problem"] != "")
    assert exported.agreement.unadvised == refused == 0.05
    assert exported.agreement.same <= 0.95
