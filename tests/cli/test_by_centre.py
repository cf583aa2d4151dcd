import json
from pathlib import Path

from tests.validation.hospitals import STUDY
from tests.validation.network import BY_SITE, network

COMMAND = (
    "mlitr compare data.csv --study study.toml --by-centre --methods outcome-model --folds 2 "
    "--repeats 1 --jobs 1"
)


def test_the_text_and_the_json_tell_of_an_arm_that_a_centre_never_used(run):
    network(shares={"Hull": (0.5, 0.5, 0)}).head(160).to_csv("data.csv", index=False)
    Path("study.toml").write_text(BY_SITE.to_toml(), encoding="utf-8")
    assert "Centre by centre:\n“C” cannot be tested outside Bath" in run(COMMAND).out
    centres = json.loads(run(f"{COMMAND} --json").out)["centres"]
    assert [row["never_used"] for row in centres["rows"]] == [[], ["C"]]


def test_a_study_without_a_centre_is_refused_before_any_work(run):
    network().to_csv("data.csv", index=False)
    Path("study.toml").write_text(STUDY.to_toml(), encoding="utf-8")
    result = run(COMMAND)
    assert (result.status, "Comparing" in result.err) == (2, False)
    assert 'centre = "Hospital"' in result.err
