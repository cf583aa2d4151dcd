import json
from pathlib import Path

import mlitr_core as mlitr
from tests.robustness.cohorts import by_hospital, study_of

FLAGS = "data.csv --study study.toml --robustness --folds 2 --repeats 1 --jobs 1"


def test_compare_prints_the_rows_that_fit_saves(run):
    by_hospital((0.3, 0.7)).to_csv("data.csv", index=False)
    Path("study.toml").write_text(study_of().to_toml(), encoding="utf-8")
    content = json.loads(run(f"mlitr compare {FLAGS} --methods outcome-model --json").out)
    printed = run(f"mlitr fit {FLAGS} --method outcome-model -o rule.mlitr").out
    assert content["robustness"] == mlitr.load("rule.mlitr").robustness.to_json()["robustness"]
    assert content["robustness_text"] in printed
    assert content["robustness_text"] in run(f"mlitr compare {FLAGS} --methods outcome-model").out
