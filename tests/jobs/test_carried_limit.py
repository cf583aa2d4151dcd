import numpy as np
import pytest

from mlitr_core.advice.rule.scarcity import capped_choices, with_cap
from mlitr_core.evaluation.settings import Settings
from mlitr_core.jobs.comparisons import Comparisons, last_limit
from mlitr_core.storage.workspace import Workspace
from mlitr_core.study.definition import make_study
from tests.advice.cohorts import trial
from tests.jobs.stepped_pool import SteppedPool


def run_again(folder, **keys):
    """From a limit of 10% on B. The analysis is saved and opened again before the run."""
    analysis = trial().with_rule(with_cap(trial().rule, trial().cohort, "B", 0.1))
    analysis = analysis.with_study(make_study(analysis.study.stated_keys() | keys))
    key, pool, workspace = Workspace(folder).add(analysis), SteppedPool(), Workspace(folder)
    Comparisons(pool).start(workspace, key, Settings(("q-learning",), 2, 1, seed=1))
    pool.run()
    return last_limit(analysis), Workspace(folder).get(key)


@pytest.mark.long
@pytest.mark.parametrize(
    ("keys", "arm"),
    [
        ({}, "B"),
        ({"include": ["z > -0.5"]}, "B"),
        ({"arms": {"B": "Scarce", "C": "C", "A": "A"}}, "Scarce"),
        ({"arms": {"A": "B", "B": "A"}}, "A"),
    ],
)
def test_a_new_rule_takes_over_the_limit_on_the_same_treatment(tmp_path, keys, arm):
    _, analysis = run_again(tmp_path, **keys)
    cap = analysis.rule.cap
    assert (analysis.rule.seed, analysis.cohort.arms[cap.arm], cap.share) == (1, arm, 0.1)
    assert np.sum(capped_choices(analysis.rule) == cap.arm) == len(analysis.cohort) // 10


@pytest.mark.parametrize(
    "keys",
    [
        {"arms": {"A": "A", "C": "C"}},
        {"treatment": "stage", "covariates": ["x"], "arms": {"I": "A", "II": "B"}},
    ],
)
def test_a_rule_says_so_if_the_study_no_longer_has_the_limited_treatment(tmp_path, keys):
    limit, analysis = run_again(tmp_path, **keys)
    assert (analysis.rule.cap, analysis.rule.notes) == (None, (limit.lost(),))
