"""A card's headline is never surer than its figures, and carries the study's gravest warning."""

import html
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.patient.card import make_card
from mlitr_core.advice.patient.guidelines import guideline_line
from mlitr_core.advice.rule import fitted as fitting
from mlitr_core.advice.rule.fitted import fit_rule
from mlitr_core.analysis import Analysis
from mlitr_core.cohort.new_patients.reading import patient_from
from mlitr_core.findings import Audience
from mlitr_core.learners.policy import SingleArm
from mlitr_core.learners.registry import METHODS
from mlitr_core.learners.training import train_on
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.simulation import hcc
from mlitr_core.study.definition import make_study
from tests.advice.cohorts import YOUNG, card_for, fit_trial, liver, trial, trial_frame
from tests.codes import codes, told

LEFT = {"x": -0.8, "z": 0.0, "stage": "I"}


@cache
def example():
    table = table_from_frame(hcc.draw_hcc(milan=True))
    return Analysis("Example", table).with_study(hcc.hcc_study(milan=True))


shared_training = cache(train_on)
"""As in a comparison, the methods share one outcome model."""


def by_arm(advice, column):
    return advice[[f"{column}:{arm}" for arm in hcc.ARMS]].to_numpy()


def printed(analysis, values):
    rule, cohort = analysis.rule, analysis.cohort
    card = make_card(rule, cohort, values, analysis.verdict, concerns=analysis.concerns)
    page = render_card(card, rule, cohort, "New", "x", whole=True).partition("<main>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


@pytest.mark.long
@pytest.mark.parametrize("method", METHODS)
def test_headline_and_figures_agree_for_every_patient_of_the_example(method, monkeypatch):
    monkeypatch.setattr(fitting, "train_on", shared_training)
    analysis = example().with_rule(fit_rule(example().cohort, method))
    advice = mlitr.recommend(analysis, analysis.table)
    assert advice["problem"].eq("").all()
    assert advice["little_support"].eq("").all()
    named = np.column_stack([advice["headline"].str.contains(arm) for arm in hcc.ARMS])
    mean, survival, chance = (by_arm(advice, c) for c in ("expected", "survival", "chance_best"))
    first = advice["headline"].str.extract(r"(\w+)")[0].map(hcc.ARMS.index).to_numpy()
    rows, alone = np.arange(len(advice)), named.sum(axis=1) == 1

    assert (mean[rows, first] == np.nanmax(mean, axis=1)).all()
    assert named[rows, advice["recommended"].map(hcc.ARMS.index)].all()
    assert not np.isnan(mean[named]).any()
    assert ((chance * named).sum(axis=1) >= 0.899).all()
    assert (survival[rows, first] >= np.nanmax(survival, axis=1) - 0.01)[alone].all()
    assert (alone == ~advice["close_call"]).all()
    assert (alone == advice["leaning"].str.startswith("A clear lead")).all()
    leans = advice["leaning"].str.startswith("Leaning")
    assert (chance[rows, first] == chance.max(axis=1))[leans].all()
    assert 0.3 < alone.mean() < 0.95

    for row in range(0, len(advice), 300):
        values = analysis.cohort.inputs.iloc[row].to_dict()
        card = make_card(analysis.rule, analysis.cohort, values, None)
        assert (card.headline.text, card.headline.leaning) == tuple(
            advice.loc[row, ["headline", "leaning"]]
        )
        assert card.options[0].arm == hcc.ARMS[first[row]]


@pytest.mark.long
def test_a_treatment_that_is_named_alone_is_nearly_always_the_true_best():
    patients = hcc.draw_hcc(1000, seed=5)
    advice = mlitr.recommend(liver(), patients)
    alone = advice["headline"].isin(hcc.ARMS)
    best = np.array(hcc.ARMS)[hcc.true_restricted_means(patients).argmax(axis=1)]
    assert alone.mean() > 0.5
    assert (advice["headline"] == best)[alone].mean() > 0.9


def test_a_rule_that_the_figures_contradict_shares_the_headline():
    stubborn = trial().with_rule(replace(trial().rule, policy=SingleArm(1)))
    card = card_for(stubborn, LEFT)
    assert (card.arm, card.headline.text, card.pair) == ("B", "A or B", ("A", "B"))
    assert "the rule chooses “B”, but the expected outcome is better with “A”" in card.cautions[0]


@pytest.mark.parametrize(
    ("named", "words"),
    [
        (("Resection",), "would also give “Resection”."),
        (("Ablation", "Resection"), "would give “Resection”."),
        (("Ablation", "Transplant"), "would give “Resection” instead."),
    ],
)
def test_a_guideline_differs_only_from_a_headline_that_does_not_name_its_arm(named, words):
    cohort = example().cohort
    patient = patient_from(cohort.inputs.iloc[0].to_dict() | {hcc.SIZE: 7.0}, cohort)
    assert guideline_line(patient, "Illustrative protocol", 0, cohort.arms, named).endswith(words)


@pytest.mark.long
def test_each_reason_stands_under_the_treatment_that_it_speaks_for():
    card = printed(liver(), YOUNG | {hcc.AGE: 55, hcc.BILIRUBIN: 10, hcc.SIZE: 6})
    assert re.search(r"Age \(years\): 55 [\d.]+ months for “Transplant”", card)
    assert re.search(r"Bilirubin \(µmol/L\): 10 [\d.]+ months for “Resection”", card)


def test_the_reasons_add_up_to_the_gap_between_the_two_figures():
    card = card_for(liver(), YOUNG)
    gap = card.options[0].mean - card.options[1].mean
    assert sum(each.push for each in card.reasons) + card.rest == pytest.approx(gap)
    assert abs(card.rest) < sum(abs(each.push) for each in card.reasons)


def test_a_blank_that_matters_widens_the_ranges_until_they_hold_the_truth():
    patients = hcc.draw_hcc(400, seed=6)
    truth = hcc.true_restricted_means(patients)[:, 1]
    known, blank, slight = (
        mlitr.recommend(liver(), patients.assign(**change))
        for change in ({}, {hcc.BILIRUBIN: np.nan}, {"Sex": None})
    )

    def width(advice, low="low", high="high"):
        return (advice[f"{high}:Resection"] - advice[f"{low}:Resection"]).mean()

    assert width(blank) > 2 * width(known)
    assert width(slight) == pytest.approx(width(known), rel=0.05)
    ends = "survival_low", "survival_high"
    assert width(blank, *ends) > 1.5 * width(known, *ends)
    assert ((blank["low:Resection"] <= truth) & (truth <= blank["high:Resection"])).mean() > 0.85
    assert blank["close_call"].mean() > known["close_call"].mean()


def test_age_alone_gets_no_advice_and_is_told_what_to_add():
    card = card_for(liver(), {hcc.AGE: 60})
    assert (card.arm, card.options) == (None, ())
    assert hcc.SIZE in card.sentence
    assert hcc.BILIRUBIN in card.sentence


def test_similar_patients_share_a_rare_finding_or_there_are_none():
    frame = trial_frame()
    frame["spread"] = 1 * (frame.index % 9 == 0) * (frame["x"] < 0)
    analysis = fit_trial(frame, covariates=("x", "z", "spread"))
    for spread in (0, 1):
        similar = card_for(analysis, {"x": -0.5, "z": 0, "spread": spread}).similar
        assert {frame["spread"][past.position] for past in similar} == {spread}
    assert "There are none" in printed(analysis, {"x": 0.9, "z": 0, "spread": 1})


def by_site():
    """Only site 1 gives A, and it gives little else."""
    frame, rng = trial_frame(600), np.random.default_rng(3)
    frame["site"] = np.where(frame["arm"] == "A", 1, rng.choice([1, 2], 600, p=[0.03, 0.97]))
    return frame


def test_the_gravest_warning_reaches_the_card_and_every_row_of_a_batch():
    analysis = fit_trial(by_site().assign(unit=1), covariates=("x", "z", "unit"))
    assert told(analysis, "constant-covariate", "column")[0].name == "unit"
    gravest = analysis.findings[0]
    assert (gravest.code, gravest.columns) == ("omitted-decider", ["site"])
    words = gravest.text(Audience.BEDSIDE)
    assert "“site”" in words
    assert words in printed(analysis, {"x": 0.5, "z": 0, "unit": 1})
    warned = mlitr.recommend(analysis, analysis.table)["warning"]
    assert set(warned) == {gravest.text(Audience.DOCUMENT)}


def test_nobody_is_advised_where_the_arms_can_hardly_be_compared():
    analysis = fit_trial(by_site(), covariates=("x", "z", "site"))
    gravest = analysis.findings[0]
    assert gravest.code == "not-comparable"
    advice = mlitr.recommend(analysis, analysis.table)
    assert set(advice["headline"]) == {"No recommendation"}
    assert advice["expected:A"].isna().all()
    assert "can hardly be compared" in printed(analysis, {"x": 0.5, "z": 0, "site": 2})
    assert codes(mlitr.validate(analysis, by_site(), jobs=1))[0] == "unfit-rule"
    [remedy] = gravest.remedies
    assert analysis.with_study(remedy.study).cohort.arms == ("B", "C")


def test_an_arm_that_such_patients_never_had_shows_no_figures():
    card = printed(trial(), LEFT | {"stage": "IV"})
    assert "almost never received “C”" in card
    assert " C " not in re.search("Chance it is best(.*)is better", card)[1]


def test_the_printout_has_a_date_and_a_place_for_the_identifier():
    assert re.search(r"Patient identifier: \d+ [A-Z][a-z]+ \d{4}", printed(trial(), LEFT))


@pytest.mark.parametrize(
    ("causes", "state"),
    [
        (["dead - heart", "dead - cancer"], "would be alive after"),
        (["dead - cancer"], "chance of being event-free at"),
    ],
)
def test_deaths_of_every_listed_cause_are_called_deaths(causes, state):
    frame, rng = trial_frame(240), np.random.default_rng(0)
    frame["months"] = rng.integers(1, 60, 240)
    frame["status"] = rng.choice(["alive", "dead - heart", "dead - cancer"], 240)
    outcome = {"kind": "survival", "time": "months", "event": "status", "horizon": 36}
    study = make_study(
        trial().study.stated_keys() | {"outcome": outcome | {"event_values": causes}}
    )
    analysis = Analysis("x", table_from_frame(frame)).with_study(study)
    card = printed(analysis.with_rule(fit_rule(analysis.cohort, "cox")), LEFT)
    assert state in card
    assert "Event at" not in card
    assert "Died at" in card
