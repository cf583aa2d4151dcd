import mlitr_core as mlitr
from mlitr_core.cohort.building import build_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.validation.centres.columns import with_centre
from mlitr_core.validation.centres.left_out import leave_out
from mlitr_core.validation.centres.plan import Recipe, plan_centres
from mlitr_core.validation.centres.result import ByCentre


def test_transplant_cannot_be_tested_outside_the_one_centre_that_did_it(outside_data):
    study = with_centre(mlitr.load_study(outside_data / "hcc-simplified.toml"), "Center")
    cohort = build_cohort(mlitr.read_table(outside_data / "hcc-simplified.csv"), study)
    plan = plan_centres(cohort, Recipe.of(cohort, Settings()))
    results = tuple(leave_out(cohort, plan.recipe, centre) for centre in plan.testable)
    found = ByCentre(cohort, plan.recipe, results)
    assert found.sentences[0] == (
        "“Transplant” cannot be tested outside centre 1: no other centre used it. With centre 1 "
        "left out, nothing can be learned about it."
    )
    assert (found.tested_arms, found.finding) == (["Resection", "Ablation"], "no-clear-gain")
