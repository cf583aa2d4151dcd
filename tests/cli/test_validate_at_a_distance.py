"""Two hospitals test an exported rule, and the first adds what they send back."""

import json

import pytest

import mlitr_core as mlitr
from tests.validation.hospitals import STUDY, hospital


@pytest.mark.long
def test_results_are_sent_added_once_and_pooled(run):
    analysis = mlitr.fit(hospital(1), STUDY, "outcome-model", folds=2, repeats=1, jobs=1)
    mlitr.save(analysis, "analysis.mlitr")
    rule = mlitr.export(analysis, "rule.mlitr")
    hospital(2).to_csv("theirs.csv", index=False)
    sending = "mlitr validate rule.mlitr theirs.csv --jobs 1 --json"
    there = json.loads(run(f"{sending} --send result.mlitr --name Leeds").out)
    mlitr.export(mlitr.validate(rule, hospital(3), jobs=1), "York.mlitr")

    for file in ("result.mlitr", "result.mlitr"):
        here = json.loads(run(f"mlitr validate analysis.mlitr {file} --save --json").out)
        assert (here["verdict"], "pooled" in here) == (there["verdict"], False)
    assert "pooled" in run("mlitr validate analysis.mlitr York.mlitr").out.lower()
    pooled = json.loads(run("mlitr validate analysis.mlitr York.mlitr --json").out)["pooled"]
    assert pooled["cohorts"] == ["Leeds", "York"]
    assert [each.name for each in mlitr.load("analysis.mlitr").validations] == ["Leeds"]

    for wrong in (
        f"{sending} --send rule.mlitr",
        f"{sending} --send result.csv",
        f"{sending} --name Leeds",
        "mlitr validate analysis.mlitr result.mlitr --map mapping.toml",
        "mlitr validate analysis.mlitr absent.mlitr",
        "mlitr validate result.mlitr analysis.mlitr",
    ):
        assert run(wrong).status == 2
