"""A column that only subgroups use is checked, and what is found touches nothing else."""

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.checks.concerns import Concerns
from mlitr_core.findings import Audience, ColumnName, by_harm, finding
from mlitr_core.sharing.exported import export_rule
from tests import cohorts
from tests.checks.findings import FRAME, changed, found_in, mended
from tests.codes import codes

ROWS = range(0, 120, 20)
CODED = changed(score=(ROWS, 999))


@pytest.mark.parametrize(
    ("frame", "subgroup", "code"),
    [
        (CODED, "score", "code-in-covariate"),
        (CODED, "Score >= 60", "code-in-covariate"),
        (CODED, "high", "code-in-covariate"),
        (changed(score=(ROWS, FRAME["score"][ROWS] * 100)), "score > 60", "unit-in-covariate"),
        (FRAME.assign(smokes=["Y", "Yes", "No"] * 40), "smokes", "split-answers"),
        (FRAME.assign(span=FRAME["days"] / 30.4), "span > 12", "later-covariate"),
        (FRAME.assign(iptw=FRAME["score"] / 20), "iptw", "made-from-treatment"),
    ],
)
def test_a_doubt_is_a_warning_with_a_remedy(frame, subgroup, code):
    derived = {"high": "score > 60"}
    assert codes(found_in(frame, derived=derived)) == []
    found = found_in(frame, derived=derived, subgroups=["site", subgroup])
    assert [(each.code, each.severity) for each in found.findings] == [(code, "warning")]
    assert codes(mended(found)) == []
    assert "site" in mended(found).cohort.subgroups


def test_stray_text_is_noted():
    found = found_in(changed(score=([0], "clotted")), subgroups=["score > 60"])
    assert codes(found) == ["text-among-numbers"]


def test_a_covariate_is_named_once_and_stays_grave():
    frame = changed(FRAME.assign(afp=FRAME["days"] / 30.4), age=(ROWS, 999))
    alone, grouped = found_in(frame), found_in(frame, subgroups=["Age > 60", "afp"])
    assert codes(grouped) == codes(alone) == ["later-covariate", "code-in-covariate"]
    assert grouped.findings[0].severity == "grave"


def test_a_code_among_categories_matters_once_a_subgroup_takes_them_for_numbers():
    frame = changed(FRAME.assign(site=[0, 1, 2] * 40), site=(ROWS, 99))
    assert codes(found_in(frame, categorical=["site"], subgroups=["site"])) == []
    found = found_in(frame, categorical=["site"], subgroups=["site >= 2"])
    assert codes(found) == ["code-in-covariate"]


def test_numbered_centres_are_not_cut_into_thirds():
    frame = FRAME.assign(centre=np.resize([*range(1, 8), 99], 120))
    found = found_in(frame, centre="centre", subgroups=["centre"])
    assert (len(found.cohort.subgroups["centre"].levels), codes(found)) == (8, [])


def test_it_hides_no_warning_that_bears_on_every_figure():
    [later] = found_in(FRAME.assign(span=FRAME["days"] / 30.4), subgroups=["span"]).findings
    assert Concerns(
        by_harm([later, finding("skewed-outcome", column=ColumnName("y"))])
    ).bears_on_all


def test_the_results_the_verdict_and_the_card_stay(tmp_path):
    frame = cohorts.draw(200).assign(discharge_score=lambda own: own["score"] + 1)
    before = mlitr.fit(frame, cohorts.study(), "q-learning", folds=2, repeats=1, jobs=1)
    mlitr.save(before.with_subgroups(["discharge_score"]), tmp_path / "a.mlitr")
    after = mlitr.load(tmp_path / "a.mlitr")
    [new] = (each for each in after.findings if each.code not in codes(before))
    assert (new.code, new.columns) == ("later-covariate", ["discharge_score"])
    assert new.text(Audience.DOCUMENT)
    assert after.verdict.text == before.verdict.text
    assert not after.verdict.withheld
    assert "discharge_score" not in mlitr.card(after, frame.iloc[0].drop("discharge_score")).html
    assert "later-covariate" not in codes(export_rule(after))
