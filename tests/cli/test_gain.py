import json
from pathlib import Path

from tests.advice.cohorts import no_gain

LINE = "mlitr compare t.csv --study s.toml --methods q-learning --repeats 1 --folds 3 --jobs 1"


def test_a_named_gain_gets_the_librarys_number_and_an_impossible_one_an_error(run):
    no_gain().table.frame.to_csv("t.csv", index=False)
    Path("s.toml").write_text(no_gain().study.to_toml())
    needed = no_gain().comparison.patients_needed(0.1)
    assert f"0.1 points, a study would need about {needed:,}" in run(f"{LINE} --gain 0.1").out
    content = json.loads(run(f"{LINE} --gain 0.1 --json").out)
    assert content["sample_size"]["patients_needed"] == needed
    assert "above zero" in run(f"{LINE} --gain 0").err
