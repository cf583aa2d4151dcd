import pytest

import mlitr_core as mlitr
from mlitr_core.learners.registry import PAPER_METHODS
from mlitr_core.study.definition import make_study
from tests.codes import having


def compare(folder, name, changes=None, **settings):
    study = mlitr.load_study(folder / f"{name}.toml")
    study = make_study(study.model_dump(exclude_defaults=True) | (changes or {}))
    return mlitr.compare(mlitr.read_table(folder / f"{name}.csv"), study, jobs=1, **settings)


def treat_all(comparison):
    return {v.rule.removeprefix("all:"): v.value for v in comparison.values if ":" in v.rule}


@pytest.mark.long
def test_the_papers_protocol_gives_the_authors_values(outside_data):
    comparison = compare(outside_data, "hcc-simplified", protocol="paper", repeats=1)
    assert [value.rule for value in comparison.values[:11]] == list(PAPER_METHODS)
    expected = {"Transplant": 1869.7, "Resection": 1552.6, "Ablation": 1531.6}
    assert treat_all(comparison) == pytest.approx(expected, rel=0.015)
    assert not having(comparison, "method-failed")


@pytest.mark.long
@pytest.mark.parametrize("method", ["match-adaptive", "match-gw1-cov"])
def test_no_rule_clearly_beats_transplanting_everyone(outside_data, method):
    verdict = compare(outside_data, "hcc-simplified", methods=[method], repeats=1).verdict
    assert verdict.finding == "no-clear-gain"
    assert "everyone “Transplant”" in verdict.text


@pytest.mark.long
def test_poor_overlap_does_not_waste_the_resections(outside_data):
    values = compare(outside_data, "hcc-simplified", methods=["cox"], repeats=1).values
    (resection,) = (value for value in values if value.rule == "all:Resection")
    assert resection.high - resection.low < 350


@pytest.mark.long
def test_nobody_with_metastases_is_given_the_arm_that_none_of_them_had(outside_data):
    study = mlitr.load_study(outside_data / "sysucc-hcc.toml")
    table = mlitr.read_table(outside_data / "sysucc-hcc.csv")
    analysis = mlitr.fit(table, study, folds=2, jobs=1)
    spread = analysis.cohort.covariates["Distant.Metastasis"]
    advice = mlitr.recommend(analysis, table)[(spread == spread.value_counts().idxmin()).to_numpy()]
    assert len(advice) == 28
    assert "both" not in set(advice.recommended)
    assert advice.little_support.str.contains("both").all()


DAYS = {"kind": "survival", "time": "days", "event": "cens", "event_values": [1], "horizon": 1000}


@pytest.mark.long
@pytest.mark.parametrize(
    ("changes", "means", "errors"),
    [
        ({}, (336.1, 403.2, 372.0, 374.3), (5.7, 6.8, 5.9, 6.2)),
        ({"outcome": DAYS}, (827.9, 921.0, 918.4, 902.6), (12.1, 8.4, 8.7, 9.1)),
    ],
    ids=["cd4", "survival"],
)
def test_treat_all_values_match_the_arms_of_the_hiv_trial(outside_data, changes, means, errors):
    found = treat_all(compare(outside_data, "actg175", changes, methods=["q-learning"]))
    for value, mean, error in zip(found.values(), means, errors, strict=True):
        assert abs(value - mean) < 2 * error


@pytest.mark.long
def test_treat_all_values_match_the_arms_of_the_stroke_trial(outside_data):
    found = treat_all(compare(outside_data, "ist", methods=["ad-learning"], folds=3))
    risks = {"aspirin": (0.6225, 0.6249, 0.6200), "no aspirin": (0.6346, 0.6377, 0.6329)}
    for aspirin, three in risks.items():
        for heparin, risk, patients in zip(
            ("no", "low", "medium"), three, (4860, 2430, 2430), strict=True
        ):
            error = (risk * (1 - risk) / patients) ** 0.5
            assert abs(found[f"{aspirin} + {heparin} heparin"] - risk) < 2 * error
