import re

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.study.definition import make_study
from tests.advice.cohorts import OUTCOMES, card_for, fit_trial, trial_frame

TIME = {"kind": "survival", "time": "time", "event": "event", "event_values": [1], "horizon": 2}
CASES = {
    "only categories": (["stage"], OUTCOMES["score"], 200),
    "one covariate": (["x"], OUTCOMES["failed"], 200),
    "constant, empty and huge columns": (["huge", "constant", "empty", "z"], OUTCOMES["harm"], 200),
    "thirty patients": (["x", "stage"], TIME, 30),
    "an arm without events": (["x", "z"], TIME | {"event": "unless_c"}, 200),
    "no censoring, shorter is better": (["x"], TIME | {"event": "all", "better": "lower"}, 200),
    "a rare outcome": (["x", "z"], OUTCOMES["failed"] | {"column": "rare"}, 200),
}


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_an_awkward_cohort_gets_ordered_ranges_a_card_and_a_report(case):
    covariates, outcome, patients = CASES[case]
    frame, rng = trial_frame(patients), np.random.default_rng(3)
    frame = frame.assign(
        huge=1e9 + 1e6 * frame["x"],
        constant=1,
        empty=np.nan,
        time=np.exp(frame["score"] / 2).round(1),
        event=rng.integers(2, size=patients),
        unless_c=(frame["arm"] != "C").astype(int),
        all=1,
        rare=(np.arange(patients) % 40 == 0).astype(int),
    )
    study = make_study({"treatment": "arm", "covariates": covariates, "outcome": outcome})
    analysis = mlitr.fit(frame, study, "q-learning", repeats=1, folds=2, jobs=1)

    advice = mlitr.recommend(analysis, frame)
    assert advice["recommended"].ne("").all()
    for arm in "ABC":
        assert advice[f"expected:{arm}"].between(advice[f"low:{arm}"], advice[f"high:{arm}"]).all()
    card = card_for(analysis, analysis.cohort.covariates.iloc[0].to_dict())
    pages = render_card(card, analysis.rule, analysis.cohort, "", "") + render_report(analysis)
    words = re.sub(r"<[^>]*>", " ", pages.partition("<script>")[0])
    assert card.arm == advice["recommended"][0]
    assert not re.search(r"\b(nan|inf|None)\b", words)


@pytest.mark.parametrize("outcome", ["score", "harm"])
def test_a_figure_cut_off_at_the_outcomes_seen_has_a_caution(outcome):
    """No patient has both x and z high, where the true mean is beyond any score."""
    frame = trial_frame(400, ("A", "B")).query("x + z < 1")
    noise = np.random.default_rng(0).normal(size=len(frame))
    score = 10 * (frame["x"] + frame["z"]) + (frame["arm"] == "A") + noise
    analysis = fit_trial(frame.assign(score=score, harm=-score), outcome, ("x", "z"))
    usual, extreme = (card_for(analysis, {"x": each, "z": each}) for each in (0.0, 0.9))
    assert np.isclose(abs(extreme.options[0].high), score.max())
    assert len(extreme.cautions) == len(usual.cautions) + 1
    advice = analysis.recommend(frame.head(1).assign(x=0.9, z=0.9))
    assert extreme.cautions[-1] in advice["notes"].item()
