import subprocess
import sys

import pytest

import mlitr_core as mlitr
from mlitr_core.advice.rule.fitted import fit_rule
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import parse_study
from tests import cohorts
from tests.browser.server import ROOT


def test_a_changed_study_hides_the_results_until_it_is_changed_back():
    analysis = cohorts.fitted()
    changed = analysis.with_study(parse_study(cohorts.STUDY.replace("higher", "lower")))
    assert changed.stale
    assert (changed.comparison, changed.rule, changed.verdict) == (None, None, None)
    with pytest.raises(mlitr.InputError, match="no current rule"):
        mlitr.recommend(changed, cohorts.draw(3))
    assert changed.with_study(cohorts.study()).rule is analysis.rule


def test_one_changed_cell_makes_the_results_stale():
    frame = cohorts.draw()
    assert not cohorts.fitted().with_table(table_from_frame(frame)).stale
    frame.loc[7, "score"] += 0.1
    assert cohorts.fitted().with_table(table_from_frame(frame)).comparison is None


def test_a_table_that_no_longer_fits_keeps_the_study_but_has_no_cohort():
    changed = cohorts.fitted().with_table(table_from_frame(cohorts.draw().drop(columns="age")))
    assert (changed.study, changed.cohort) == (cohorts.study(), None)


def test_a_verdict_is_never_lent_to_another_methods_rule():
    analysis = cohorts.fitted()
    assert analysis.verdict.finding == "individualise"
    assert analysis.with_rule(fit_rule(analysis.cohort, "multi-aol")).verdict is None


def test_one_arm_can_be_ruled_out_without_a_list():
    advice = mlitr.recommend(cohorts.fitted(), cohorts.draw(20), rule_out="Drug")
    assert "Drug" not in set(advice["recommended"])
    assert advice["not_available"].str.contains("Drug").all()


def test_a_misspelt_setting_is_named():
    with pytest.raises(mlitr.InputError, match=r"no setting neighbors.*neighbours"):
        mlitr.compare(cohorts.draw(), cohorts.study(), neighbors=3)


def test_every_public_name_imports_and_none_brings_in_streamlit():
    script = "from mlitr_core import *; import sys; sys.exit('streamlit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
